"""The largest inputs that are taken. Anything past them is refused before the work starts."""

PAYMENT_DATES = 5_000
OBSERVATIONS = 1_000_000
FILE_BYTES = 200_000_000
GRID_NODES = 50_000  # at one payment date
STORED_NODES = 20_000_000  # over the payment dates inside the window
FOURIER_TERMS = 2**18
