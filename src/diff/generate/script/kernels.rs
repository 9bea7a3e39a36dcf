//! Small functions that each invite one of the JIT's passes, and that late in the run get an argument for which the
//! pass's assumption is wrong. All are total, or fail in a way that the tiers must agree on.

use super::plan::Kind;
use super::writer::{Writer, emit};

/// A function of `x` and `y`. Each `<a|b>` in its body stands for one of the alternatives.
struct Kernel {
    body: &'static str,
    /// What each argument is at first, and what it may be later.
    steady: [&'static [&'static str]; 2],
    late: [&'static [&'static str]; 2],
}

const LISTS: &[&str] = &["[3, 1, 4, 1, 5]", "[2, 7, 1, 8, 2, 8]"];
const ODD_LISTS: &[&str] = &[
    "[]",
    "[1, 2]",
    "[1, 2, 0.5, null, 3]",
    r#""abcde""#,
    "{0: 1, 1: 2, 2: 3}",
];
const COUNTS: &[&str] = &["2", "3", "4"];
const ODD_COUNTS: &[&str] = &["0", "-1", "-0", "5", "7", "2.5", "-2.5", "null"];
const WHOLE: &[&str] = &["0", "1", "7", "-3", "46341", "2147483647", "94906267"];
const ODD_NUMBERS: &[&str] = &[
    "0",
    "-0",
    "-1",
    "0.5",
    "-7.25",
    "2147483648",
    "-2147483649",
    "4503599627370497",
    "9007199254740992",
    "9223372036854775808",
    "1e300",
    "0/0",
    "1/0",
];
const MAPS: &[&str] = &[
    r#"{"a": 1, "bc": 2}"#,
    "{0: 5, 1: 6, 2: 7}",
    r#"{1: 1, 2: 2, 3: 3, 4: 4, 5: 5, 6: 6, 7: 7, 8: 8, 9: 9, "a": 0, "bc": 4}"#,
];
const ODD_MAPS: &[&str] = &[
    "{}",
    r#"new {"a": 9, 1: 8}"#,
    r#"frozenCopy({"a": 1, 1: 2})"#,
    "[4, 5, 6]",
];
const KEYS: &[&str] = &[r#""a""#, r#""b" + "cd"[0]"#, "1", "2"];
const ODD_KEYS: &[&str] = &[
    "-0",
    "1.5",
    "0/0",
    "null",
    r#""k" * 300"#,
    r#""len""#,
    "[1]",
];
const TEXTS: &[&str] = &[r#""a""#, r#""ab""#, r#""a" + "b" * 1"#, r#""abcdefgh""#];
const ODD_TEXTS: &[&str] = &[
    r#""""#,
    r#""é""#,
    r#""abcdefghi""#,
    r#""abcdefgh" * 1 + "j""#,
    r#""ab" * 200"#,
    r#""a" + char(0)"#,
    "null",
    "1",
];
const TRUTHS: &[&str] = &["0", "1", "3", "null", r#"{"a": 1}"#, "[0]"];
const ODD_TRUTHS: &[&str] = &[
    "0.5",
    "-0",
    "-1",
    "2",
    "0/0",
    "{}",
    "[]",
    r#""""#,
    r#""x""#,
    r#"err("e")"#,
];

const KERNELS: &[Kernel] = &[
    // Checks of indexes that leave their loop, or go altogether.
    Kernel {
        body: "t = 0; for i in range(<0|1>, <y|y - 1|x.len - 1|x.len - 2><|, 1|, 2>); t = t * 3 + x[i<| + 1| - 1>]\
               <|; if t > 90 then break|; if i == 3 then x.pop>; end for; return t",
        steady: [LISTS, COUNTS],
        late: [ODD_LISTS, ODD_COUNTS],
    },
    Kernel {
        body: "i = <0|y - 2>; while i <LT|LE> <y|x.len - 1>; x[<i|i % 5|i - y>] += i; i += <1|2>; end while; return x",
        steady: [LISTS, COUNTS],
        late: [ODD_LISTS, ODD_COUNTS],
    },
    // Integers, and the intervals that are found for them.
    Kernel {
        body: "t = x; for i in range(<1, 4|-2, 2|3, 0>); t = <t * y|t * i|t + y * i|t - y|t * t|floor(t / 2) * i|\
               (t * 31 + i) % y|bitXor(t, y) + i|0 - t>; end for; return [t, 1 / t]",
        steady: [WHOLE, WHOLE],
        late: [ODD_NUMBERS, ODD_NUMBERS],
    },
    Kernel {
        body: "t = (x<| + 0.25| * y>) % <y|8|1.5|-3>; return [t, 1 / t]",
        steady: [WHOLE, &["3", "8", "2147483647"]],
        late: [ODD_NUMBERS, ODD_NUMBERS],
    },
    // Branches that become selects, whose sides differ in fuel and in what would overflow.
    Kernel {
        body: "t = x; u = <0|[x]>; for i in range(1, 8); if <i % 2 == 0|i % y == 1|i LT y + 2> then \
               <t += 1|t -= i|u = i|t += y else u = t|u = x else t = i + 1>; end for; return [t, u, 1 / t]",
        steady: [WHOLE, COUNTS],
        late: [ODD_NUMBERS, ODD_COUNTS],
    },
    // One search that serves several uses of a key.
    Kernel {
        body: "if not x.hasIndex(y) then return <0|x.len>; t = x[y]; <x[y] += 1|x.remove y|x.a = 7|x[3] = 7|\
               x[y] = [t]|z = [x][0]; z[y] = 9>; if x.hasIndex(y) then return [t, x[y], x.len]",
        steady: [MAPS, KEYS],
        late: [ODD_MAPS, ODD_KEYS],
    },
    Kernel {
        body: "x[y] = <1|[2]>; t = []; for pair in x; t.push pair.<key|value>; end for; return <t|[t, x[y]]>",
        steady: [MAPS, KEYS],
        late: [ODD_MAPS, ODD_KEYS],
    },
    // Strings in line.
    Kernel {
        body: r#"return [x <==|!=|LT|GE> <y|"a"|"ab"|"abcdefghj">, <x.len|code(x)|x[-1:] == y|char(len(x))>]"#,
        steady: [TEXTS, TEXTS],
        late: [ODD_TEXTS, ODD_TEXTS],
    },
    // Conditions that are threaded, and fuzzy logic that is taken for plain.
    Kernel {
        body: "t = <x and y|x or y|not x|not x or y|(x == 1 or y) and x>; if <t|x and not y|not (x or y)> then return [t]",
        steady: [TRUTHS, TRUTHS],
        late: [ODD_TRUTHS, ODD_TRUTHS],
    },
    // Objects that are never made, across calls that are not inlined and that collect.
    Kernel {
        body: r#"t = {"x": x, "all": [x, [y]]}; if y > 0 then t.all.push SELF(<x|t.all[1]|[x]>, y - 1)
                 <|if y > 4 then t.me = t|if y == 1 then t.x = "s" * 3|if y > 5 then yield>
                 return <t.all|[t.x, t.all[-1]]|t.len>"#,
        steady: [LISTS, COUNTS],
        late: [ODD_LISTS, &["0", "5", "7", "2.5"]],
    },
    // A value that is saved before a loop, and needed only by exits after it.
    Kernel {
        body: "z = [y * 1.5, 0]; for i in range(1, 2); if i == 2 then z[1] = 5; w = i + 0.25; z[1] = z[i - 1] + w; \
               z[1] = z[i - 1] * w; z[1] += w; end for; t = y * 1.5; z[0] = x[1] * 2; z[1] = x[2] * 2; z[0] = x[3] * 2; return [t, z]",
        steady: [LISTS, COUNTS],
        late: [ODD_LISTS, ODD_COUNTS],
    },
    // A parent whose shape changes twice behind a check: by its child, and through an alias.
    Kernel {
        body: r#"p = {"a": y, "b": 2, "c": 3, "d": 4}; x.push p; q = x[-1]; t = p.a; c = new p; x.push c
                 c.e = 1; c.f = 2; c.g = 3; c.h = 4; q.e = 1; q.a = 9; return [t, p.a]"#,
        steady: [LISTS, COUNTS],
        late: [&["[]"], ODD_COUNTS],
    },
    // A store under a computed key, into a map whose values compiled code keeps at hand.
    Kernel {
        body: r#"t = []; for i in range(0, y); p = new TABLE; t.push p.a + p.b; TABLE[["a", "b", "a", 1, "a", "c"][i % 6]] = x + i
                 t.push TABLE.a + p.b; end for; return t"#,
        steady: [WHOLE, COUNTS],
        late: [ODD_NUMBERS, &["5", "7"]],
    },
    // A map whose capacity differs if it was virtual for a while, and a key that shows when it gets its index.
    Kernel {
        body: r#"t = <{}|new TABLE>; t.c = x; t.d = x; t.e = x; t.f = x; t.g = x<|; t.h = x|; t.h = x; t.i = x; t.j = x>
                 key = []; t[key] = 1; key.push y; found = [t.hasIndex(key)]
                 for i in range(1, y); t[i] = i; key.push i; found.push t.hasIndex(key); end for; return found"#,
        steady: [WHOLE, COUNTS],
        late: [ODD_NUMBERS, &["5", "7"]],
    },
    // A site with more callees than get calls of their own, whose parameters differ.
    Kernel {
        body: r#"t = []; for i in range(0, y); f = @CALLEES[i % CALLEES.len]; holder = {"f": @f}
                 t.push <f(x)|f|holder.f(x)|holder.f|CALLEES[i](x)>; end for; return t"#,
        steady: [WHOLE, &["4", "5"]],
        late: [ODD_NUMBERS, &["6", "7", "8"]],
    },
];

/// The last ones are only reached late, and one of them takes too few arguments.
const CALLEES: &str = "[(function(a = 2); return a + 1; end function), (function(a, b = [5]); return b; end function), \
    (function(self, a = 3); return a; end function), (function(a, b, c); return [a, c]; end function), \
    (function(a); return @a isa map; end function), @abs, @str, (function; return 8; end function), 9]";

impl Writer<'_> {
    pub fn kernel(&mut self) {
        let (name, kernel) = (
            self.fresh("kernel"),
            &KERNELS[self.choices.below(KERNELS.len())],
        );
        let table = self.fresh("table");
        if kernel.body.contains("CALLEES") {
            self.define_table(&table, CALLEES);
        } else if kernel.body.contains("TABLE") {
            self.define_table(&table, r#"{"a": 1, "b": 2, 1: 3}"#);
        }
        let body = self.pick_alternatives(kernel.body);
        let words = [
            ("SELF", &*name),
            ("CALLEES", &table),
            ("TABLE", &table),
            ("LT", "<"),
            ("LE", "<="),
            ("GE", ">="),
        ];
        let body = words
            .into_iter()
            .fold(body, |text, (word, meaning)| text.replace(word, meaning));
        self.define(&name, |this| {
            emit!(this, "{name} = function(x, y)");
            // A statement that follows a one-line `if` would be a part of it.
            for statement in body
                .split([';', '\n'])
                .map(str::trim)
                .filter(|it| !it.is_empty())
            {
                emit!(this, "  {statement}");
            }
            this.line("end function");
        });
        self.spend(60);

        let changed = self.choices.below(2);
        let [x, y] = [0, 1].map(|at| {
            let steady = self.choices.pick(kernel.steady[at]);
            if at != changed {
                return steady.to_owned();
            }
            format!(
                "[{steady}, {}][{}]",
                self.choices.pick(kernel.late[at]),
                self.some_flag()
            )
        });
        self.observe(Kind::Text, &format!("str([{name}({x}, {y})])"));
    }

    fn pick_alternatives(&mut self, mut template: &str) -> String {
        let mut text = String::new();
        while let Some((before, rest)) = template.split_once('<') {
            // A `>` in an alternative has spaces around it.
            let end = rest
                .match_indices('>')
                .map(|it| it.0)
                .find(|&at| !rest[..at].ends_with(' '));
            let (alternatives, after) = rest.split_at(end.expect("the alternatives end"));
            text += before;
            text += self
                .choices
                .pick(&alternatives.split('|').collect::<Vec<_>>());
            template = &after[1..];
        }
        text + template
    }
}
