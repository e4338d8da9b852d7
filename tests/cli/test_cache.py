"""The compiled code that commands keep."""

import shutil

import jax
import platformdirs

from jaxdd.cli._cache import compiled_code_kept


def test_compiled_code_is_kept_and_a_torn_entry_does_no_harm(tmp_path, recwarn, monkeypatch):
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda name, **_: tmp_path / name)
    settings = {"jax_compilation_cache_dir": None, "jax_persistent_cache_min_compile_time_secs": 0}
    before = {name: jax.config.values[name] for name in settings}
    try:
        for name, value in settings.items():
            jax.config.update(name, value)
        for _ in range(2):
            with compiled_code_kept():
                assert jax.jit(lambda x: 3 * x)(2) == 6
            (entry,) = tmp_path.glob("jaxdd/*/*lambda*")
            entry.write_bytes(entry.read_bytes()[:100])
        shutil.rmtree(tmp_path / "jaxdd")
        (tmp_path / "jaxdd").write_text("a file, where the folder should be")
        with compiled_code_kept():
            assert jax.jit(lambda x: 4 * x)(2) == 8
        assert jax.config.values["jax_compilation_cache_dir"] is None
        assert not recwarn
    finally:
        for name, value in before.items():
            jax.config.update(name, value)
