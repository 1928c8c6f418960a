"""Baseband FSK of two or four levels: the datapath of `g3ruh` and `c4fsk`."""
