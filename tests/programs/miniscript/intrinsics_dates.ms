// `_dateVal` and `_dateStr`. Dates are in the host's time zone, so only what holds in any is tested.
print [_dateVal("2000-01-01"), _dateVal("2000-01-02 01:02:03"), _dateVal(12.5), _dateStr(0)]  // expect: [0, 90123, 12.5, "2000-01-01 00:00:00"]
print [_dateStr(-1), _dateStr(59.9, "HH:mm:ss"), _dateStr("2021-2-3", null)]  // expect: ["1999-12-31 23:59:59", "00:00:59", "2021-02-03 00:00:00"]
print [_dateStr("2021-02-03 4:05 PM"), _dateStr("4:05 2021-02-03")]  // expect: ["2021-02-03 16:05:00", "2021-02-03 04:05:00"]
print _dateStr("2021-13-32 24:60:60")  // expect: 2022-02-02 01:01:00
print [_dateVal > 0, _dateStr.len]  // expect: [1, 19]

moment = _dateVal("2023-11-05 16:07:09")
print _dateStr(moment, "yyyy yy MMMM MMM MM M dddd ddd dd d")  // expect: 2023 23 November Nov 11 11 Sunday Sun 05 5
print _dateStr(moment, "HH H hh h mm m ss s fff FFF tt t gg \d")  // expect: 16 16 04 4 07 7 09 9 000  PM P A.D. d
for format in ["", "d", "D", "f", "F", "G", "M", "t", "T", "Y", "%d"]
	print _dateStr(moment, format)
end for
// expect: Sun Nov  5 16:07:09 2023
// expect: 11/05/23
// expect: Sunday, 05 November 2023
// expect: Sunday, 05 November 2023 16:07
// expect: Sunday, 05 November 2023 16:07:09
// expect: 11/05/23 16:07:09
// expect: 5 November
// expect: 16:07
// expect: 16:07:09
// expect: 2023 November
// expect: 5
print [_dateStr(moment, "x")]  // expect: [""]
