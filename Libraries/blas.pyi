MULTIPLY: object
