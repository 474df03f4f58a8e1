"""One flight: a pure function of its set-up, its senses and the requests made of it."""
