// Quotes in a format, on which MiniScript 1.6 hangs, and dates beyond the year 9999.
moment = _dateVal("2023-11-05 16:07:09")
print _dateStr(moment, "'day' d ""of"" MMMM")  // expect: day 5 of November
print _dateStr(moment, "s")  // expect: 2023-11-05T16:07:09
print _dateStr(moment, "u")  // expect: 2023-11-05 16:07:09Z
print _dateStr(moment, "o")  // expect: 2023-11-05T16:07:09.0000000
print _dateStr(moment, "r")  // expect: Sun, 05 Nov 2023 16:07:09 GMT
print _dateStr(moment, "g")  // expect: 11/05/23 4:07 PM
print [_dateVal("12345-01-01"), _dateStr(1e12), _dateStr(0 / 0)]  // expect: [null, "", ""]
