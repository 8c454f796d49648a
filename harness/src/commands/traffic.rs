//! Hands all that the user's programs do in one world to the judge, for `run` and for `test`.

use std::collections::{BTreeMap, BTreeSet};

use super::check::accept;
use super::workspace::Workspace;
use crate::base::error::Result;
use crate::idl::model::Model;
use crate::judge::decoded::{self, DecodedCall};
use crate::judge::device::DeviceJudge;
use crate::judge::service_manager::ManagerJudge;
use crate::platform::release::Release;
use crate::project::config::Config;
use crate::project::services::Service;
use crate::report::transactions::{Context, summary};
use crate::report::wording::message;
use crate::rules::{Evidence, Finding, Party, Rule};
use crate::runtime::recorder::{RecordedCall, Recorder};
use crate::runtime::session::Event;
use crate::runtime::world::Device;

pub enum Judged<'a> {
    /// A call between two of the user's programs.
    Call(Context, &'a DecodedCall<'a>),
    /// A program's call to servicemanager.
    ManagerCall(Context, &'a DecodedCall<'a>),
    /// A broken rule of a device. It is only a known difference if the world is not strict, or if it is accepted.
    Fault { finding: Finding, is_known: bool },
    /// The next bytes of the world's log.
    Output(&'a [u8]),
}

pub struct Traffic<'a> {
    config: &'a Config,
    models: Vec<&'a Model>,
    device: &'a Device,
    device_judge: DeviceJudge<'a>,
    manager_judge: ManagerJudge,
    /// The interface behind each service name, as far as the user has said.
    pub interfaces: BTreeMap<&'a String, &'a String>,
    /// For each process, the interface of the last call that it took without complaint.
    taken: BTreeMap<i32, String>,
    /// The faults that have been handed on. A program that waits for a service repeats its mistake every second.
    reported: BTreeSet<String>,
}

impl<'a> Traffic<'a> {
    pub fn new(workspace: &'a Workspace, device: &'a Device, programs: Vec<&'a Service<'a>>) -> Self {
        let config = &workspace.config;
        Self {
            config,
            models: workspace.units.iter().map(|unit| &unit.model).collect(),
            device,
            device_judge: DeviceJudge::new(device, programs),
            manager_judge: ManagerJudge::new(workspace.setting.api.unwrap_or(Release::DEFAULT)),
            interfaces: config
                .programs
                .iter()
                .map(|it| (it.service.get_ref(), it.interface.get_ref()))
                .collect(),
            taken: BTreeMap::new(),
            reported: BTreeSet::new(),
        }
    }

    pub fn judge(
        &mut self,
        recorder: &Recorder,
        event: Event,
        show: &mut dyn FnMut(Judged) -> Result<()>,
    ) -> Result<()> {
        let findings = match event {
            Event::Output(bytes) => return show(Judged::Output(bytes)),
            Event::Call(call) if call.is_with_servicemanager => {
                if !recorder.is_manager(call.caller) {
                    let read = self.manager_judge.judge(&call, recorder.name(call.caller));
                    show(Judged::ManagerCall(self.context(recorder, &read), &read))?;
                }
                self.device_judge.of_servicemanager_call(recorder, &call)
            }
            Event::Call(call) if call.is_about_binding() => Vec::new(),
            Event::Call(call) => return self.judge_call(recorder, &call, show),
            Event::UnstableCall(call) => {
                vec![self.device_judge.of_unstable_call(recorder, &self.models, &call)]
            }
            Event::ServiceFailed(failure) => {
                let describe = |call| {
                    let call = RecordedCall { undelivered: None, ..call };
                    summary(&decoded::by_token(&self.models, &call, &Party::Program("".into()), None))
                };
                let finding = self.device_judge.of_failure(failure, describe);
                return show(Judged::Fault { is_known: self.is_accepted(&finding), finding });
            }
        };
        for finding in findings {
            if self.reported.insert(message(&finding)) {
                show(Judged::Fault {
                    is_known: !self.device.is_strict || self.is_accepted(&finding),
                    finding,
                })?;
            }
        }
        Ok(())
    }

    /// What can be said only once the programs have ended.
    pub fn finish(&mut self, show: &mut dyn FnMut(Judged) -> Result<()>) -> Result<()> {
        let mut doubts =
            self.manager_judge.take_doubts().into_iter().filter(|it| self.reported.insert(message(it)));
        doubts.try_for_each(|finding| show(Judged::Fault { finding, is_known: true }))
    }

    fn is_accepted(&self, finding: &Finding) -> bool {
        let Evidence::Device(fault) = &*finding.evidence else { return false };
        let name = format!("device/service/{}/{}-to-servicemanager", accept::RUN_CASE, fault.program());
        accept::reason(self.config, &[name], &[finding.rule]).is_some()
    }

    fn judge_call(
        &mut self,
        recorder: &Recorder,
        call: &RecordedCall,
        show: &mut dyn FnMut(Judged) -> Result<()>,
    ) -> Result<()> {
        self.manager_judge.note_call_from(call.caller);
        // With no reply, the call may as well be for another service of the same process.
        let has_one_service = |callee: &i32| recorder.providers().filter(|it| it == callee).count() == 1;
        let callee = call.callee.filter(|callee| call.reply.is_some() || has_one_service(callee));
        let served = callee.and_then(|callee| {
            let registered =
                self.interfaces.iter().find(|(service, _)| recorder.provider(service) == Some(callee));
            // With no reply to show whether the token was taken, an earlier call proves nothing about this one.
            let earlier = self.taken.get(&callee).filter(|_| call.reply.is_some());
            registered.map(|(_, interface)| *interface).or(earlier)
        });
        let from = recorder.name(call.caller);
        let mut read =
            decoded::of_program(&self.models, call, &Party::Program(from.into()), served.map(String::as_str));
        if read.findings.iter().any(|finding| finding.rule == Rule::UnexpectedNull) {
            for (leg, reader) in [call.callee, Some(call.caller)].into_iter().enumerate() {
                if let Some(stubs) = reader.and_then(|pid| self.device_judge.stubs_of(recorder, pid)) {
                    read.excuse_nulls_read_by(leg, stubs);
                }
            }
        }
        if read.findings.is_empty() {
            self.taken.extend(call.callee.zip(read.interface.clone()));
        }
        if self.device.has_vendor_context && recorder.has_opened_vndbinder(call.caller) {
            // `VNDR` is the right header there. Had the server refused it, it would be among the findings.
            read.known.retain(|known| known.rule != Rule::TokenOfAnotherPartition);
        }
        show(Judged::Call(self.context(recorder, &read), &read))
    }

    fn context(&self, recorder: &Recorder, read: &DecodedCall) -> Context {
        let (call, from) = (read.call, recorder.name(read.call.caller));
        let to = call.callee.or(call.addressee).map(|callee| recorder.name(callee).to_owned());
        let name = || {
            let (interface, method) = (read.interface.as_deref(), read.method.unwrap_or("transact"));
            let (interface, to) = (interface.unwrap_or("unknown"), to.as_deref().unwrap_or("nobody"));
            [format!("{interface}/{method}/{}/{from}-to-{to}", accept::RUN_CASE)]
        };
        let reasons = read.findings.iter().map(|it| accept::reason(self.config, &name(), &it.accepted_as()));
        let accepted = reasons.collect::<Option<Vec<_>>>().and_then(|reasons| reasons.into_iter().next());
        Context { from: from.to_owned(), to, accepted }
    }
}
