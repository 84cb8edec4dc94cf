"""What only programs and pickles from earlier releases need."""
