"""Boards, their toolchains and their programmers."""
