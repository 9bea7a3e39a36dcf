//! Files as people save them give the same program as a clean file, or a message that names the cause.

use tierup::{Engine, Format, LoadError, Source, Vm};

/// With a comment, a label, a string where the VM has strings, and a number that may be negative.
const SAMPLES: [(Vm, &str); 5] = [
    (Vm::Hype, "# é\ntop: push -1\njcond top\n"),
    (
        Vm::Mini,
        "# é\ntop: LOAD r0, \"é; #\"\nLOAD r1, -1\nJUMP top\n",
    ),
    (Vm::Water, "# é\ntop: LdStr \"é; #\"\nLoad -1\nJmp top\n"),
    (Vm::Argon, "# é\ntop: LOAD_STRING r0, \"é; #\"\nJUMP top\n"),
    (Vm::Nano, "# é\n.data \"é; #\"\nJPIF r0, end\nEXIT\nend:\n"),
];

fn load(vm: Vm, format: Format, bytes: impl AsRef<[u8]>) -> Result<Vec<u8>, LoadError> {
    Engine::default()
        .compile(Source::new(vm, format, bytes.as_ref()))
        .map(|program| program.to_bytecode())
}

#[track_caller]
fn assert_refused(vm: Vm, format: Format, bytes: impl AsRef<[u8]>, cause: &str) {
    let message = load(vm, format, bytes)
        .map(|_| "it loaded".into())
        .unwrap_or_else(|error| error.to_string());
    assert!(
        message.contains(cause),
        "{vm}: expected {cause:?} in {message:?}"
    );
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

/// The same text, saved in other ways.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    let respaced = |space: &str| {
        text.replace(", ", &format!(",{space}"))
            .replace("top: ", &format!("top:{space}"))
            .replace('\n', &format!("{space}\n{space}"))
    };
    let texts = [
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().into(),
        format!("{text}\x1a"),
        respaced("\t"),
        respaced("\u{a0}"),
        respaced(" \u{200b}"),
    ];
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into_bytes(),
    ];
    texts
        .into_iter()
        .map(String::into_bytes)
        .chain(encoded)
        .collect()
}

#[test]
fn encodings_line_endings_and_spaces_change_nothing() {
    for (vm, text) in SAMPLES {
        let clean = load(vm, Format::Assembly, text).unwrap();
        for saved in savings(text) {
            assert_eq!(
                load(vm, Format::Assembly, &saved).as_ref(),
                Ok(&clean),
                "{vm}: {}",
                saved.escape_ascii()
            );
        }
        for saved in savings(&format!("{text}\nbogus\n")) {
            let error = load(vm, Format::Assembly, saved).unwrap_err();
            assert_eq!(
                error.diagnostics()[0].span.as_ref().unwrap().line as usize,
                text.lines().count() + 2
            );
        }
    }
}

#[test]
fn text_that_cannot_be_read_gets_its_cause() {
    for (vm, text) in SAMPLES {
        let latin1: Vec<_> = text.chars().map(|character| character as u8).collect();
        let utf32: Vec<_> = format!("\u{feff}{text}")
            .chars()
            .flat_map(|character| u32::from(character).to_le_bytes())
            .collect();
        assert_refused(
            vm,
            Format::Assembly,
            latin1,
            "line 1, column 3: the byte 0xe9 is not UTF-8",
        );
        assert_refused(vm, Format::Assembly, utf32, "UTF-32");
        assert_refused(
            vm,
            Format::Assembly,
            utf16(text, u16::to_le_bytes),
            "UTF-16 without a byte-order mark",
        );
        assert_refused(vm, Format::Assembly, b"\xff\xfea\0b", "cut short");
        assert_refused(
            vm,
            Format::Assembly,
            b"\xff\xfe\x00\xd8a\0",
            "half a surrogate pair",
        );
        assert_refused(
            vm,
            Format::Assembly,
            format!("\x1b[1m{text}"),
            "colour codes",
        );
        if text.contains('"') {
            assert_refused(
                vm,
                Format::Assembly,
                text.replacen('"', "“", 1).replace('"', "”"),
                "curly",
            );
            assert_refused(vm, Format::Assembly, text.replace("#\"", "#”"), "curly");
        }
        if text.contains('-') {
            assert_refused(
                vm,
                Format::Assembly,
                text.replace('-', "−"),
                "typographic dash",
            );
        }
    }
}

#[test]
fn the_wrong_kind_of_file_is_named() {
    for (vm, text) in SAMPLES {
        let bytecode = load(vm, Format::Assembly, text).unwrap();
        assert_refused(vm, Format::Assembly, &bytecode, "bytecode");
        // Raw HypeScript has no header to tell it by.
        if vm == Vm::Hype {
            continue;
        }
        assert_refused(vm, Format::Bytecode, text, "this is text");
        assert_refused(vm, Format::Bytecode, "", "empty");
        for &other in Vm::ALL.iter().filter(|&&other| other != vm) {
            assert_refused(
                other,
                Format::Bytecode,
                &bytecode,
                vm.extension(Format::Bytecode),
            );
        }
        let mut newer = bytecode.clone();
        newer[4] = 100;
        assert_refused(vm, Format::Bytecode, newer, "newer than this tierup");
        (4..bytecode.len()).for_each(|length| {
            assert_refused(vm, Format::Bytecode, &bytecode[..length], "cut short")
        });
    }
}

#[test]
fn assembly_for_another_vm_is_named() {
    for (vm, text) in SAMPLES {
        for &other in Vm::ALL.iter().filter(|&&other| other != vm) {
            assert_refused(
                other,
                Format::Assembly,
                text,
                &format!(".{}", vm.extension(Format::Assembly)),
            );
        }
    }
}

#[test]
fn an_empty_text_is_not_taken_for_another_vms() {
    assert_eq!(
        load(Vm::Mini, Format::Assembly, "# nothing\n")
            .unwrap_err()
            .diagnostics()
            .len(),
        1
    );
}

#[test]
fn input_may_have_a_byte_order_mark_unless_it_is_utf16() {
    for (vm, text) in [
        (Vm::Hype, "read\nprint"),
        (Vm::Mini, "CALLFN 0, \"input\"\nCALLFN 0, \"print\"\nRETURN"),
    ] {
        let run =
            |input: &[u8]| Engine::default().compile_and_run(Source::assembly(vm, text), input);
        assert_eq!(run("\u{feff}42\r\n".as_bytes()).unwrap().output, "42\n");
        assert!(
            run(&utf16("\u{feff}42\r\n", u16::to_le_bytes))
                .unwrap_err()
                .to_string()
                .contains("UTF-16")
        );
    }
}

#[test]
fn extensions_have_any_letter_case() {
    assert_eq!(
        Vm::from_path("GAME.MSA"),
        Some((Vm::Mini, Format::Assembly))
    );
    assert_eq!(
        Vm::from_path("a.txt.ArBin"),
        Some((Vm::Argon, Format::Bytecode))
    );
    assert_eq!(Vm::from_path("game.msa.txt"), None);
}

#[test]
fn a_flood_of_problems_is_listed_in_order_and_counted() {
    let text: String = (0..50_000)
        .map(|number| format!("label{number}: Jmp lable{number}\nAd\n"))
        .collect();
    let error = load(Vm::Water, Format::Assembly, text).unwrap_err();
    let (last, listed) = error.diagnostics().split_last().unwrap();
    assert!(
        listed
            .iter()
            .map(|problem| problem.span.as_ref().unwrap().line)
            .eq(1..=1000)
    );
    assert_eq!(last.message, "99000 more problems are not listed");
}

#[test]
fn a_span_counts_characters() {
    let error = load(Vm::Nano, Format::Assembly, "é:\tMOVE r0, rø # x").unwrap_err();
    let span = error.diagnostics()[0].span.clone().unwrap();
    assert_eq!(
        (span.line, span.column, span.width, &*span.text),
        (1, 13, 2, "é:\tMOVE r0, rø # x")
    );
}
