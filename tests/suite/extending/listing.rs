//! `wobtrace integrators`.

use wobtrace::built_in;

use crate::program::Folder;

#[test]
fn each_integrator_has_a_purpose_and_documents_its_parameters() {
    let folder = Folder::new();
    let list = folder.succeed(&["integrators"]).stdout;
    for name in built_in().iter().map(|plugin| plugin.name()) {
        let purpose = list.lines().find_map(|line| line.strip_prefix(&format!("{name} "))).unwrap();
        let manual = folder.succeed(&["integrators", name]).stdout;
        assert!(manual.contains(&purpose.trim()[..20]), "{manual}");
        let (_, parameters) = manual.split_once("Parameters:\n").unwrap();
        let lines: Vec<&str> = parameters.lines().take_while(|line| !line.is_empty()).collect();
        let is_meaning = |line: &&str| line.starts_with("      ");
        for (index, line) in lines.iter().enumerate().filter(|(_, line)| !is_meaning(line)) {
            assert!(lines.get(index + 1).is_some_and(is_meaning), "{name}: {line}");
        }
    }
    assert!(folder.refuse(&["integrators", "wob-cache"]).contains("did you mean `wob-cached`"));
}

#[test]
fn defaults_choices_and_limits_come_from_the_source() {
    let manual = Folder::new().succeed(&["integrators", "wob"]).stdout;
    for part in ["path_length: whole number; default 4", "\"direct\" or", "refuses: fluxes"] {
        assert!(manual.contains(part), "no `{part}` in {manual}");
    }
}
