"""Commands that measure the package. None of them runs in CI."""
