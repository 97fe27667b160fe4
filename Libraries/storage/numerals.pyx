"""Finds the lines and reads and writes the numbers of ALF's text files, which reach gigabytes.

Blanks, parentheses and commas separate numbers. Empty lines, and those that start with #, do not count.
"""

import numpy as np

from cpython.conversion cimport PyOS_double_to_string, PyOS_string_to_double
from cpython.mem cimport PyMem_Free
from libc.math cimport fabs, isfinite, signbit
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport abs, atoi
from libc.string cimport memchr, memcpy


cdef extern from "<float.h>":
    const int LDBL_MANT_DIG

cdef extern from "<math.h>":
    long double powl(long double, long double) nogil

cdef enum:
    MAX_POWER = 280
    MAX_LENGTH = 100
    WIDTH = 25

cdef long double POWERS[2 * MAX_POWER + 1]
cdef int _power
for _power in range(-MAX_POWER, MAX_POWER + 1):
    POWERS[_power + MAX_POWER] = powl(10, _power)


cdef inline bint is_blank(unsigned char c) noexcept nogil:
    return c == c' ' or c == c'\t' or c == c'\r' or c == 26  # 26 ends a DOS file.


cdef inline bint is_separator(unsigned char c) noexcept nogil:
    return is_blank(c) or c == c',' or c == c'(' or c == c')'


cdef inline bint is_digit(unsigned char c) noexcept nogil:
    return c'0' <= c <= c'9'


cdef inline const unsigned char* line_end(const unsigned char* at, const unsigned char* end) noexcept nogil:
    cdef const unsigned char* found = <const unsigned char*> memchr(at, c'\n', end - at)
    return found if found != NULL else end


cdef inline bint counts(const unsigned char* at, const unsigned char* end) noexcept nogil:
    while at < end and is_blank(at[0]):
        at += 1
    return at < end and at[0] != c'#'


cdef const unsigned char* read_number(const unsigned char* start, const unsigned char* end, double* value):
    """The end of the number, or NULL if this word is none. The value is the nearest double."""
    cdef const unsigned char* at = start + (start[0] == c'-' or start[0] == c'+')
    cdef uint64_t mantissa = 0
    cdef Py_ssize_t digits = 0, power = 0, exponent = 0, i
    cdef bint fraction = False, negative_exponent
    cdef long double near
    cdef char word[MAX_LENGTH + 1]
    while at < end and (is_digit(at[0]) or (at[0] == c'.' and not fraction)):
        if at[0] == c'.':
            fraction = True
        else:
            mantissa = 10 * mantissa + (at[0] - c'0')
            digits += 1
            power -= fraction
        at += 1
    if at < end and (at[0] | 32 == c'e' or at[0] | 32 == c'd'):
        at += 1
        negative_exponent = at < end and at[0] == c'-'
        at += at < end and (at[0] == c'-' or at[0] == c'+')
        if at == end or not is_digit(at[0]):
            return NULL
        while at < end and is_digit(at[0]):
            exponent = min(10 * exponent + (at[0] - c'0'), 100000)
            at += 1
        power += -exponent if negative_exponent else exponent
    if digits == 0 or at - start > MAX_LENGTH or (at < end and not is_separator(at[0])):
        return NULL
    if LDBL_MANT_DIG >= 64 and digits <= 19 and -MAX_POWER <= power <= MAX_POWER:
        # The product is right to 2⁻⁶², which decides the rounding unless it lies next to a midpoint of two doubles.
        near = mantissa * POWERS[power + MAX_POWER]
        value[0] = <double> (near + near * 1e-18)
        if value[0] == <double> (near - near * 1e-18):
            if start[0] == c'-':
                value[0] = -value[0]
            return at
    for i in range(at - start):
        word[i] = c'e' if start[i] | 32 == c'd' else start[i]
    word[at - start] = 0
    value[0] = PyOS_string_to_double(word, NULL, NULL)
    return at


def line_ends(bytes data):
    """The offset just past each line that counts. The last line needs no newline."""
    cdef const unsigned char* start = data
    cdef const unsigned char* end = start + len(data)
    cdef const unsigned char* at = start
    cdef const unsigned char* stop
    cdef Py_ssize_t found = 0
    result = np.empty(len(data) // 2 + 1, np.int64)
    cdef int64_t[::1] ends = result
    while at < end:
        stop = line_end(at, end)
        if counts(at, stop):
            ends[found] = stop - start + (stop < end)
            found += 1
        at = stop + 1
    return result[:found]


def scan(bytes data):
    """All numbers, and how many of them stand on each line that counts.

    A word that is no number ends the scan; the count of its line is then −1.
    """
    cdef const unsigned char* at = data
    cdef const unsigned char* end = at + len(data)
    cdef const unsigned char* stop
    cdef Py_ssize_t n_numbers = 0, n_lines = 0, before
    all_numbers, all_widths = np.empty(len(data) // 2 + 1), np.empty(len(data) // 2 + 1, np.int64)
    cdef double[::1] numbers = all_numbers
    cdef int64_t[::1] widths = all_widths
    while at < end:
        stop = line_end(at, end)
        if counts(at, stop):
            before = n_numbers
            while at < stop:
                if is_separator(at[0]):
                    at += 1
                    continue
                at = read_number(at, stop, &numbers[n_numbers])
                if at == NULL:
                    widths[n_lines] = -1
                    return all_numbers[:before], all_widths[:n_lines + 1]
                n_numbers += 1
            widths[n_lines] = n_numbers - before
            n_lines += 1
        at = stop + 1
    return all_numbers[:n_numbers], all_widths[:n_lines]


cdef int write_number(char* text, double value) except -1:
    """Fortran's E25.17E3."""
    cdef char* digits
    cdef int power
    if not isfinite(value):
        memcpy(text, <const char*> "                      NaN", WIDTH)
        return 0
    digits = PyOS_double_to_string(fabs(value), c'e', 16, 0, NULL)  # 1.2345678901234567e+00
    power = atoi(digits + 19) + (value != 0)
    memcpy(text, <const char*> " 0.00000000000000000E+000", WIDTH)
    text[0], text[3], text[21] = c'-' if signbit(value) else c' ', digits[0], c'-' if power < 0 else c'+'
    memcpy(text + 4, digits + 2, 16)
    PyMem_Free(digits)
    power = abs(power)
    text[22], text[23], text[24] = c'0' + power // 100, c'0' + power // 10 % 10, c'0' + power % 10
    return 0


def fill(bytes form, const double[:] numbers):
    """The form, with a number in each of its slots of 25 zero bytes."""
    result = bytearray(form)
    cdef char* at = result
    cdef char* end = at + len(form)
    cdef Py_ssize_t i
    for i in range(numbers.shape[0]):
        at = <char*> memchr(at, 0, end - at)
        if at == NULL or end - at < WIDTH:
            raise ValueError("the form has too few slots")
        write_number(at, numbers[i])
        at += WIDTH
    return bytes(result)
