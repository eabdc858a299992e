def respond(a, b):
    return a * b
