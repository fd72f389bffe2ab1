"""A Phaser on 127.0.0.1, for unmodified pyadi-iio and libiio. It shares no code with the driver that it tests."""
