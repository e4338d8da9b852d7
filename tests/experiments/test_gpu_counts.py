from experiments.gpu_counts import Launches, launches

MODULE = """
%two (a: f32[]) -> f32[] {
  %a = f32[] parameter(0)
  %b = f32[] fusion(%a), kind=kLoop, calls=%ignored
  ROOT %c = f32[] sort(%b), to_apply=%one
}

%one (a: f32[]) -> f32[] {
  %a = f32[] parameter(0)
  ROOT %b = f32[] copy(%a)
}

ENTRY %main (a: f32[]) -> (f32[], s32[]) {
  %a = f32[] parameter(0)
  %b = (f32[], s32[]) while(%a), body=%two, backend_config={"known_trip_count":{"n":"5"}}
  %c = (f32[], s32[]) while(%b), condition=%two, body=%one
  %d = f32[] conditional(%c), branch_computations={%one, %two}
  ROOT %e = (f32[], s32[]) tuple(%d)
}
"""


def test_known_loops_count_in_full_open_ones_once_and_branches_at_their_longest():
    assert launches(MODULE) == Launches(kernels=5 * 2 + 1 + 2, open_loops=1, branches=1)
    assert launches(MODULE, turns=4).kernels == 5 * 2 + 4 + 2
