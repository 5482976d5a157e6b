"""The bugs that planted.py plants in the plain decoder, and, in roles.py, those for the other roles.

Most are what an ordinary function of JavaScript, Go, Java or C does, said in Python.
"""

from fuzz.bugs import blind, blocks, habits, numbers, slips, text

BUGS = [bug for module in (slips, text, numbers, habits, blocks, blind) for bug in module.BUGS]
