"""The experiments of Uy and Peherstorfer (2021), rerun through the ``Simulator`` protocol."""
