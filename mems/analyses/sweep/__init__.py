"""The responses of any model over a grid of inputs, or along one input at a time."""
