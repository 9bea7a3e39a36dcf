// A line goes on after an operator, a comma, a dot, a colon or an opening bracket.
total = 1 +  // a comment may follow
	2 *

	3
print total  // expect: 7
print total > 1 and
	not
	total > 9  // expect: 1
table = {
	"row":
		[
			1,
			2,
		],
}
print table.
	row[
	1]  // expect: 2
print slice(
	"abcdef", 1,
	3)  // expect: bc
a = 1; b = 2;; print a + b;  // expect: 3
größe = 3; _x1 = 4; iffy = 5; endless = 6
print größe + _x1 + iffy + endless  // expect: 18
