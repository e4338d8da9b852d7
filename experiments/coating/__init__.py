"""Design an anti-reflection coating: a stack of varying length."""
