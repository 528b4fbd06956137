"""What the product offers to other programs, as lines of text. test_promises.py says how they are used."""
