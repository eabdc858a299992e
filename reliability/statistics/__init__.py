"""Statistics of a response, with their gradients by parameters of the model and of the inputs' distributions."""
