"""The engine: affine jump-diffusions, their transforms, moments and equilibria."""
