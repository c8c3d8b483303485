"""Moving about in one run, forwards and backwards. It uses the engines, and is no part of them."""
