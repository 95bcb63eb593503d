"""How names, numbers, times, statuses and dates are spelt."""
