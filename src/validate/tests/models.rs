//! Content models, against a matcher that is too slow to ship and too plain to be wrong.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::{check, root_of, run};
use crate::validate::{Options, Validator};

const LONGEST: usize = 9;

struct Particle {
    min: usize,
    max: Option<usize>,
    term: Term,
}

enum Term {
    Element(char),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

impl Particle {
    fn random(rng: &mut Rng, depth: usize) -> Particle {
        let members = |rng: &mut Rng| (0..rng.usize(1..4)).map(|_| Particle::random(rng, depth - 1)).collect();
        let term = match if depth == 0 { 0 } else { rng.usize(..3) } {
            0 => Term::Element(rng.char('a'..='b')),
            1 => Term::Sequence(members(rng)),
            _ => Term::Choice(members(rng)),
        };
        let min = [0, 1, 1, 1, 2, 3][rng.usize(..6)];
        Particle { min, max: (rng.usize(..4) > 0).then(|| (min + rng.usize(..3)).max(1)), term }
    }

    fn xsd(&self) -> String {
        let max = self.max.map_or("unbounded".into(), |max| max.to_string());
        let bounds = format!("minOccurs='{}' maxOccurs='{max}'", self.min);
        let group = |kind, members: &[Particle]| {
            format!("<xs:{kind} {bounds}>{}</xs:{kind}>", members.iter().map(Particle::xsd).collect::<String>())
        };
        match &self.term {
            Term::Element(name) => format!("<xs:element name='{name}' {bounds}/>"),
            Term::Sequence(members) => group("sequence", members),
            Term::Choice(members) => group("choice", members),
        }
    }

    /// Where in the word a match can end, given where it can start.
    fn ends(&self, word: &[char], mut starts: BTreeSet<usize>) -> BTreeSet<usize> {
        let mut ends = BTreeSet::new();
        for round in 0..=self.max.unwrap_or(self.min + LONGEST) {
            if starts.is_empty() {
                break;
            }
            if round >= self.min {
                ends.extend(&starts);
            }
            starts = match &self.term {
                Term::Element(name) => {
                    starts.iter().filter(|&&at| word.get(at) == Some(name)).map(|at| at + 1).collect()
                }
                Term::Sequence(members) => members.iter().fold(starts, |starts, member| member.ends(word, starts)),
                Term::Choice(members) => members.iter().flat_map(|member| member.ends(word, starts.clone())).collect(),
            };
        }
        ends
    }
}

#[test]
fn random_models_accept_what_the_plain_matcher_does() {
    let mut rng = Rng::with_seed(3);
    let mut verdicts = [0, 0];
    for _ in 0..250 {
        let particle = Particle::random(&mut rng, 3);
        let schema = root_of(&format!("<xs:sequence>{}</xs:sequence>", particle.xsd()));
        let mut validator = Validator::new(&schema, Options::default());
        for _ in 0..20 {
            let word: Vec<char> = (0..rng.usize(..=LONGEST)).map(|_| rng.char('a'..='b')).collect();
            let document = format!("<r>{}</r>", word.iter().map(|name| format!("<{name}/>")).collect::<String>());
            let valid = particle.ends(&word, BTreeSet::from([0])).contains(&word.len());
            assert_eq!(run(&mut validator, &document).is_ok(), valid, "{document} against {}", particle.xsd());
            verdicts[usize::from(valid)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 500), "too few of one verdict: {verdicts:?}");
}

#[test]
fn large_bounds_are_counted() {
    let schema =
        root_of("<xs:sequence maxOccurs='1000000'><xs:element name='a' maxOccurs='99999999999'/></xs:sequence>");
    check(&schema, &[(&format!("<r>{}</r>", "<a/>".repeat(5000)), "")]);
    let schema = root_of("<xs:sequence><xs:element name='a' minOccurs='3000' maxOccurs='3001'/></xs:sequence>");
    for (count, words) in [(2999, "ends too early"), (3000, ""), (3001, ""), (3002, "at most 3001 times")] {
        check(&schema, &[(&format!("<r>{}</r>", "<a/>".repeat(count)), words)]);
    }
}

#[test]
fn an_all_group_takes_each_member_once_in_any_order() {
    check(
        &root_of(
            "<xs:all minOccurs='0'><xs:element name='a'/><xs:element name='b' minOccurs='0'/><xs:element ref='r'/></xs:all>",
        ),
        &[
            ("<r/>", ""),
            ("<r><r><a/><r/><b/></r><a/></r>", ""),
            ("<r><b/><r/></r>", "ends too early: expected <a>"),
            ("<r><a/><a/></r>", "only once"),
        ],
    );
}

#[test]
fn a_declaration_wins_over_a_wildcard_that_competes_with_it() {
    let model = "<xs:sequence><xs:any processContents='skip' minOccurs='0' maxOccurs='unbounded'/>
                 <xs:element name='a' type='xs:int'/></xs:sequence>";
    check(
        &root_of(model),
        &[("<r><x/><a>1</a></r>", ""), ("<r><a>x</a></r>", "/r/a"), ("<r><x/></r>", "expected <a>")],
    );
}
