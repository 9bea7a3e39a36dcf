//! Code that invites an optimisation, and then does what makes it wrong.

use super::plan::Kind;
use super::writer::{Statement, Writer, emit};

/// What is done with a number `$x` that is near an edge, and another number `$y`.
const EDGE_USES: &[&str] = &[
    "$x + $y",
    "$x - $y",
    "$y - $x",
    "$x * $y",
    "$x * $x",
    "$x % $y",
    "$y % $x",
    "$x / $y",
    "1 / $x",
    "-$x",
    "$x + 1 - $x",
    "$x + 1 > $x",
    "$x == $x",
    "$x < $y",
    "$x >= $y",
    "not $x",
    "abs($x)",
    "floor($x)",
    "ceil($x / 3)",
    "round($x / 2)",
    "sign($x)",
    "bitAnd($x, $y)",
    "bitOr($x, $y)",
    "bitXor($x, $y)",
    r#""" + $x"#,
    r#""abcde"[$x:]"#,
    "{0: 1}.hasIndex($x)",
    "[1, 2].hasIndex($x)",
];

impl<'a> Writer<'a> {
    pub fn pattern(&mut self) {
        let options: [(u32, Statement<'a>); 15] = [
            (6, Self::repeated_load),
            (4, Self::invariant_load),
            (6, Self::temporary),
            (14, Self::kernel),
            (3, Self::escaping_closure),
            (3, Self::guarded_index),
            (3, Self::dying_prototype),
            (2, Self::constructor),
            (2, Self::shared_prefix),
            (3, Self::table),
            (1, Self::queue),
            (2, Self::long_text),
            (3, Self::old_to_young),
            (1, Self::rotation),
            (1, Self::pause),
        ];
        self.choose("pattern", &options)(self);
    }

    /// A container in a variable, its kind, and the suffix that names a number in it.
    fn place(&mut self) -> (String, Kind, String) {
        let kind = self.choices.pick(&[Kind::List, Kind::Record, Kind::Object]);
        (self.holder(kind), kind, self.part(kind))
    }

    fn part(&mut self, kind: Kind) -> String {
        match kind {
            // The last two name the same element of a list of three.
            Kind::List => format!("[{}]", self.choices.pick(&["0", "2", "-1"])),
            _ => ".a".into(),
        }
    }

    /// Something that may change a part of `container`, though it need not name it.
    fn interfere(&mut self, container: &str, kind: Kind) {
        let (alias, part) = (self.fresh("alias"), self.part(kind));
        let other = self.simple(|this| this.value(kind));
        match self.choices.weighted(&[(5, 0), (3, 1), (2, 2), (2, 3)]) {
            0 => {
                emit!(
                    self,
                    "{alias} = [{other}, {container}][{}]",
                    self.some_flag()
                );
                let store = format!("{alias}{part} {}", self.number_update());
                self.modify(&alias, &store);
            }
            1 => {
                let callee = self.fresh("bump");
                self.define_as(
                    &callee,
                    &format!("function(it); it{part} += 1; end function"),
                );
                emit!(
                    self,
                    "{alias} = [{other}, {container}][{}]",
                    self.some_flag()
                );
                self.modify(&alias, &format!("{callee} {alias}"));
            }
            2 if kind == Kind::List => self.edit_list(container),
            2 => self.field_store(),
            _ => self.call_statement(),
        }
    }

    /// The second read cannot reuse the first, nor the value that was stored.
    fn repeated_load(&mut self) {
        let (container, kind, part) = self.place();
        let place = format!("{container}{part}");
        if self.choices.chance(40) {
            let store = format!("{place} = {}", self.counter());
            self.modify(&container, &store);
        } else {
            self.observe(Kind::Number, &place);
        }
        self.interfere(&container, kind);
        self.observe(Kind::Number, &place);
    }

    /// The read cannot move out of its loop.
    fn invariant_load(&mut self) {
        let (container, kind, part) = self.place();
        self.counted_loop(3, |this| {
            this.observe(Kind::Number, &format!("{container}{part}"));
            this.interfere(&container, kind);
        });
    }

    /// A new container that need not exist, until in some round it escapes.
    fn temporary(&mut self) {
        let kind = self.choices.pick(&[Kind::List, Kind::Record, Kind::Object]);
        self.expression_depth += 1;
        let value = match kind {
            Kind::List => self.list_of(Self::number),
            Kind::Record => self.record_of(Self::value),
            _ if self.choices.chance(50) => self.object_literal(),
            _ => self.constant(kind),
        };
        self.expression_depth -= 1;
        let (name, part) = (self.declare(kind, &value), self.part(kind));
        // If compiled code is left here, both names must come back as one object.
        let second = match self.choices.below(3) {
            0 => name.clone(),
            1 => self.declare(kind, &name),
            _ => {
                let outer = self.fresh("box");
                emit!(self, r#"{outer} = {{"inner": {name}, "twin": [{name}]}}"#);
                format!("{outer}{}", self.choices.pick(&[".inner", ".twin[0]"]))
            }
        };
        let (kept, flag) = (self.shared(kind), self.some_flag());
        match self.choices.below(5) {
            0 => emit!(self, "if {flag} then globals.{kept} = {second}"),
            // In a function, the variable then carries it into the next round.
            1 => emit!(self, "if {flag} then {kept} = {second}"),
            2 => emit!(self, "if {flag} then {name} = {kept}"),
            3 => emit!(self, "if {flag} then print {second}"),
            _ => self.statement(),
        }
        let store = format!("{second}{part} {}", self.number_update());
        self.modify(&second, &store);
        self.observe(Kind::Number, &format!("({name}{part} - {kept}{part})"));
        if self.choices.chance(25) {
            self.observe(Kind::Number, &format!("refEquals({name}, {kept})"));
        }
    }

    /// Closures that share a variable. Most die in their round, but one is kept and called later.
    fn escaping_closure(&mut self) {
        let (maker, pair, kept) = (self.fresh("make"), self.fresh("pair"), self.fresh("kept"));
        self.define(&maker, |this| {
            emit!(this, "{maker} = function(count)");
            this.line(
                "  step = function(by = 1); outer.count = count + by; return count; end function",
            );
            this.line("  look = function; return count; end function");
            let result = this
                .choices
                .pick(&[r#"{"step": @step, "look": @look}"#, "locals"]);
            emit!(this, "  return {result}");
            this.line("end function");
            emit!(this, "{kept} = {maker}(0)");
        });
        self.spend(40);
        emit!(self, "{pair} = {maker}({})", self.number());
        emit!(self, "if {} then globals.{kept} = {pair}", self.some_flag());
        emit!(self, "{pair}.step {}", self.scalar());
        self.observe(Kind::Scalar, &format!("({kept}.step - {pair}.look)"));
    }

    /// Arithmetic whose result is right only if a number is not taken for a small integer. It is observed
    /// whole, since a checksum would lose the sign of a zero.
    pub fn edge_arithmetic(&mut self) {
        let value = match self.choices.chance(50) {
            true => self.late_value(Self::counter, Self::edge_number),
            false => self.crossing(),
        };
        let name = self.fresh("edge");
        emit!(self, "{name} = {value}");
        let other = match self.choices.below(3) {
            0 => self.small_number(),
            1 => self.counter(),
            _ => self.edge_number(),
        };
        for _ in 0..self.choices.within(1..=3) {
            let used = self
                .choices
                .pick(EDGE_USES)
                .replace("$x", &name)
                .replace("$y", &other);
            let observe = |this: &mut Self| this.observe(Kind::Scalar, &format!("({used})"));
            if self.choices.chance(40) {
                // A test narrows the range on one side, but NaN fails both a test and its opposite.
                let relation = self.choices.pick(&["<", "<=", ">", ">=", "!="]);
                let negation = self.choices.pick(&["", "not "]);
                self.when(&format!("{negation}{name} {relation} {other}"), observe);
            } else {
                observe(self);
            }
        }
    }

    /// A test that makes an index valid, but not always whole or positive.
    fn guarded_index(&mut self) {
        let kind = self.choices.pick(&[Kind::List, Kind::Text]);
        let (sequence, index) = (self.holder(kind), self.fresh("at"));
        let value = match self.choices.below(3) {
            0 => self.counter(),
            1 => format!("4 - {}", self.counter()),
            _ => self.number(),
        };
        emit!(self, "{index} = {value}");
        let guard = match self.choices.below(3) {
            0 => format!("{index} >= 0 and {index} < {sequence}.len"),
            1 => format!("-3 <= {index} < len({sequence})"),
            _ => format!("{index} > -2 and {index} <= 2"),
        };
        self.when(&guard, |this| {
            this.observe(Kind::Scalar, &format!("{sequence}[{index}]"))
        });
    }

    /// Each round's prototype dies, and after a collection the next may have its address.
    fn dying_prototype(&mut self) {
        let (reader, counter) = (self.fresh("read"), self.counter());
        let middle = self.choices.pick(&["{KEYS}", "(new {KEYS})"]);
        let parent = middle.replace("KEYS", r#""k": k"#);
        let other = middle.replace("KEYS", r#""z": -1, "k": k"#);
        self.define(&reader, |this| {
            emit!(this, "{reader} = function(k)");
            emit!(
                this,
                "  if k % 2 then parent = {parent} else parent = {other}"
            );
            this.line("  child = new parent");
            this.line("  return child.k + child.k");
            this.line("end function");
        });
        self.spend(20);
        self.observe(Kind::Number, &format!("{reader}({counter})"));
        if self.choices.chance(50) {
            // This much garbage makes a collection due.
            emit!(self, r#"if {} then len "x" * 300000"#, self.some_flag());
        }
    }

    /// An object gains its fields one by one, in an order that may depend on the round.
    fn constructor(&mut self) {
        let (object, value) = (self.fresh("x"), self.constant(Kind::Object));
        emit!(self, "{object} = {value}");
        for _ in 0..self.choices.within(1..=6) {
            let key = self.choices.pick(&["a", "b", "k1", "k2", "k3", "k4", "k5"]);
            let store = format!("{object}.{key} = {}", self.simple(Self::number));
            if self.choices.chance(25) {
                emit!(self, "if {} then {store}", self.some_flag());
            } else {
                self.line(&store);
            }
        }
        self.add_variable(&object, Kind::Object);
        self.observe_part(Kind::Object, &object);
    }

    /// Two strings grow from one, so neither may be built in its place.
    fn shared_prefix(&mut self) {
        let prefix = self
            .own(Kind::Text)
            .unwrap_or_else(|| self.shared(Kind::Text));
        let first = format!("{prefix} + {}", self.item_of(Kind::Text));
        let first = self.declare(Kind::Text, &first);
        emit!(self, "{prefix} = {prefix} + {}", self.counter());
        self.observe(Kind::Text, &format!("({first}[-3:] + {prefix}[-3:])"));
    }

    /// Variables that change places in each round, which a loop's header must move all at once.
    fn rotation(&mut self) {
        let kind = self.choices.pick(&[Kind::Number, Kind::Scalar, Kind::List]);
        let [first, second] = [(); 2].map(|()| self.variable(kind));
        let spare = self.declare(kind, &first);
        emit!(self, "{first} = {second}");
        emit!(self, "{second} = {spare}");
    }

    /// The program stops in the middle of compiled code, and goes on there.
    fn pause(&mut self) {
        let pauses = [
            "yield",
            "wait 0.001",
            "print time",
            "print input",
            "print stackTrace",
        ];
        emit!(
            self,
            "if {} then {}",
            self.some_flag(),
            self.choices.pick(&pauses)
        );
    }
}
