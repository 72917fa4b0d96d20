"""How our numerical code is compiled, called and shared among threads. It knows nothing of driving."""
