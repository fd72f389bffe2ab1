"""GNU Radio adapters: the only code that imports gnuradio.gr or pmt."""
