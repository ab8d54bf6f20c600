"""An accelerator: formulas and PyTensor graphs as machine code. It defines no model."""
