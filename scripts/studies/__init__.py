"""Numerical experiments with known answers. They use only the public interface of gpupf."""
