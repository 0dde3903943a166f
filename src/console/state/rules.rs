//! Trying a rule in place.

use crossterm::event::{KeyCode, KeyEvent};

use super::line::Line;
use super::{Advice, App, Overlay, Request, RulePrompt};
use crate::console::choices::{Saved, View, Way};
use crate::run::history::Phase;
use crate::source::find_column;
use crate::spec::{Spec, function_names, quote_name};
use crate::text::{nearest, shorten};

const MOST_CHOICES: usize = 200;

impl App {
    /// Opens the prompt on the rule that is on trial, or else on the chosen signal.
    pub(super) fn begin_rule(&mut self) {
        let signal = self.scene.chosen_signal(&self.ui).filter(|_| self.ui.view == View::Signals);
        let start =
            signal.map(|item| format!("{} ", self.file.spec.spell(&item.name, item.is_flag()))).unwrap_or_default();
        self.browser.begin(&self.file.spec, &self.session.setup.logs);
        self.show_rule(
            self.file.trial.as_ref().map_or_else(|| Line::new(format!("G({start}"), ")"), |rule| Line::new(rule, "")),
        );
    }

    pub(super) fn show_rule(&mut self, line: Line) {
        let prompt =
            RulePrompt { advice: self.advice(&line.text()), choices: self.choices(line.word()), choice: 0, line };
        self.ui.overlay = Overlay::Rule(prompt);
    }

    pub(super) fn type_rule(&mut self, mut prompt: RulePrompt, key: KeyEvent) {
        match key.code {
            KeyCode::Esc => return,
            KeyCode::Enter if !matches!(prompt.advice, Advice::Wrong(_)) => return self.try_rule(prompt.line.text()),
            KeyCode::Up | KeyCode::Down | KeyCode::Enter => {
                let way = if key.code == KeyCode::Down { Way::Forth } else { Way::Back };
                prompt.choice = way.step(prompt.choice, prompt.choices.len());
                self.ui.overlay = Overlay::Rule(prompt);
                return;
            }
            KeyCode::Tab if let Some(name) = prompt.choices.get(prompt.choice) => prompt.line.complete(name),
            _ => prompt.line.edit(key),
        }
        self.show_rule(prompt.line);
    }

    fn try_rule(&mut self, rule: String) {
        let rule = Some(rule).filter(|rule| !rule.trim().is_empty());
        if rule.is_some() || self.file.trial.is_some() {
            self.file.trial = rule;
            self.awaits_trial = self.file.trial.is_some();
            self.run_again();
        }
    }

    fn advice(&self, rule: &str) -> Advice {
        if rule.trim().is_empty() {
            return Advice::None;
        }
        let spec = match self.file.spec.with_line(&self.file.spec.property_line(rule)) {
            Ok(spec) => spec,
            Err(problem) => return Advice::Wrong(self.for_the_prompt(problem.one_line())),
        };
        match (self.unknown_column(&spec), spec.properties.last()) {
            (Some(problem), _) => Advice::Doubtful(problem),
            (None, Some(property)) if property.formula.lacks_always() => Advice::Doubtful(
                "this is only about the start of the log; to check it at every tick, put G(…) around it".into(),
            ),
            (None, property) => {
                Advice::Sound(property.map(|property| shorten(&spec.formula_text(property), 300)).unwrap_or_default())
            }
        }
    }

    /// An error of the spec with the rule, in the terms of what was typed.
    fn for_the_prompt(&self, error: String) -> String {
        let unknown = error.strip_prefix("unknown proposition `").and_then(|rest| Some(rest.split_once('`')?.0));
        let is_quantity =
            |name: &&str| self.scene.inventory.items.iter().any(|item| item.name.column == *name && !item.is_flag());
        match unknown.filter(is_quantity) {
            Some(name) => format!("compare the signal with a value, as in {} > 0", quote_name(name)),
            None if error.starts_with("a `;` is missing") => "a comment goes into the spec, which e opens".to_owned(),
            None => error.replace("`;`", "the end of the rule"),
        }
    }

    /// A new column of `spec` that no signal could be. The run has the last word, since a name may be shortened.
    fn unknown_column(&self, spec: &Spec) -> Option<String> {
        let inventory = Some(&self.scene.inventory).filter(|inventory| inventory.is_complete)?;
        let names: Vec<String> = inventory.items.iter().map(|item| item.name.column.clone()).collect();
        let is_known = |name: &str| {
            let field = name.rsplit('.').next().unwrap_or(name);
            find_column(name, &names).is_ok() || names.iter().any(|known| known.rsplit('.').next() == Some(field))
        };
        let is_new = |name: &str| self.file.spec.columns.iter().all(|column| column.name != name);
        let name = &spec.columns.iter().find(|column| is_new(&column.name) && !is_known(&column.name))?.name;
        let near = nearest(name, names.iter().map(String::as_str)).map(|near| format!("; did you mean `{near}`?"));
        Some(format!("the logs have no signal `{name}`{}", near.unwrap_or_default()))
    }

    fn choices(&self, word: &str) -> Vec<String> {
        let spec = &self.file.spec;
        let wanted = word.replace('`', "").to_lowercase();
        let is_operator = word.chars().count() == 1 && word.starts_with(char::is_uppercase);
        if wanted.is_empty() || is_operator || wanted.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return Vec::new();
        }
        let has_it = |name: &str| name.to_lowercase().contains(wanted.rsplit("::").next().unwrap_or(""));
        let props = spec.props.iter().filter(|prop| prop.is_declared).map(|prop| quote_name(&prop.name));
        let signals = self
            .scene
            .inventory
            .items
            .iter()
            .filter(|item| has_it(&item.name.column) || has_it(&spec.components[item.name.component.0].name));
        let names = props
            .chain(spec.constants.iter().map(|constant| constant.0.clone()))
            .chain(signals.take(10 * MOST_CHOICES).map(|item| spec.spell(&item.name, item.is_flag())))
            .chain(function_names().map(|name| format!("{name}(")));
        // Those that start with the word come first, then those with a part that does.
        let rank = |name: String| {
            let plain = name.replace('`', "").to_lowercase();
            let at = plain.find(&wanted).filter(|_| name != word)?;
            Some((at > 0, !plain[..at].ends_with(['.', ':']) && at > 0, name.len(), name))
        };
        let mut ranked: Vec<_> = names.filter_map(rank).collect();
        ranked.sort_unstable();
        ranked.into_iter().take(MOST_CHOICES).map(|ranked| ranked.3).collect()
    }

    /// Adds the rule on trial to the spec, or asks where to write a first spec.
    pub(super) fn write_rule(&mut self) {
        let is_running = self.file.trial_line().map(|line| self.session.setup.spec.text.as_str().ends_with(&line));
        match (is_running, &self.file.path) {
            (Some(false), _) => self.say("the rule has not run; r changes it"),
            (Some(true), _) if matches!(self.status().phase, Phase::Failed(_)) => {
                self.say("the run has failed; r changes the rule")
            }
            (_, None) => self.ask_for_path(Saved::Spec),
            (None, Some(_)) => self.say("no rule is on trial; r tries one"),
            (Some(true), Some(path)) => {
                let done = format!("added the rule to {}", path.display());
                let saved = self.file.append_trial().map(|()| done);
                self.tell(saved);
            }
        }
    }

    pub(super) fn edit_spec(&mut self) {
        match self.file.path.clone() {
            Some(path) => self.ui.request = Some(Request::Edit(path)),
            None => self.ask_for_path(Saved::SpecToEdit),
        }
    }
}
