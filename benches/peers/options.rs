//! The command line.

use crate::Result;
use crate::workload::{Kind, WORKLOADS, Workload};

pub const USAGE: &str = "\
usage: cargo bench --bench peers -- [WORKLOAD[:M]]... [OPTION]...

Times multisplit and its peers from clamp(0, l, u) to a relative residual of 1e-8.
Each runs in a fresh process, on one core and on two, and a peer counts with its better time.
A peer that is not installed is skipped.

workloads (default: all): ncp shifted dominant obstacle obstacle3d torsion bearing
                          convection hemisphere mesh punch2d punch3d beam plate

  --peers LIST    some of hand,petsc,sequenced,geometric,expert, or none (default: all)
  --repeats N     runs to take the median of (default: 5); a peer stops after 10 s in all
  --search        search for the hand loop's best relaxation factor first
  --python PATH   the interpreter that has petsc4py (default: python3, then /usr/bin/python3)
  --sweep         time one hand-loop sweep against one TMM half-step instead
                  (default workloads: shifted:1024 bearing:1023 mesh:1024)
  --updates       time steps that change A a little against steps that change only q instead";

const SWEEP_WORKLOADS: [&str; 3] = ["shifted:1024", "bearing:1023", "mesh:1024"];

#[derive(Clone, Copy, PartialEq)]
pub enum Peer {
    Hand,
    Petsc,
    Sequenced,
    Geometric,
    Expert,
}

impl Peer {
    pub const ALL: [Self; 5] =
        [Self::Hand, Self::Petsc, Self::Sequenced, Self::Geometric, Self::Expert];

    pub fn suits(self, kind: Kind) -> bool {
        match self {
            Self::Hand => !matches!(kind, Kind::Solid | Kind::Plate),
            Self::Petsc => kind != Kind::Solid,
            Self::Sequenced | Self::Geometric => kind == Kind::Square,
            Self::Expert => kind == Kind::Solid,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Study {
    Solves,
    Sweep,
    Updates,
}

pub struct Options {
    pub workloads: Vec<Workload>,
    pub peers: Vec<Peer>,
    pub repeats: usize,
    pub search: bool,
    pub python: Option<String>,
    pub study: Study,
}

impl Options {
    pub fn parse(arguments: Vec<String>) -> Result<Self> {
        let mut options = Self {
            workloads: Vec::new(),
            peers: Peer::ALL.to_vec(),
            repeats: 5,
            search: false,
            python: None,
            study: Study::Solves,
        };
        let mut arguments = arguments.into_iter();
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--bench" => {}
                "--peers" => options.peers = parse_peers(&value()?)?,
                "--repeats" => options.repeats = parse_count("--repeats", &value()?)?,
                "--search" => options.search = true,
                "--python" => options.python = Some(value()?),
                "--sweep" => options.study = Study::Sweep,
                "--updates" => options.study = Study::Updates,
                _ if argument.starts_with('-') => {
                    return Err(format!("unknown option {argument}; try --help").into());
                }
                _ => options.workloads.push(parse_workload(&argument)?),
            }
        }
        if options.workloads.is_empty() {
            let all = WORKLOADS.map(|workload| workload.name);
            let names: &[&str] =
                if options.study == Study::Sweep { &SWEEP_WORKLOADS } else { &all };
            options.workloads = names.iter().copied().map(parse_workload).collect::<Result<_>>()?;
        }
        Ok(options)
    }
}

fn parse_workload(text: &str) -> Result<Workload> {
    let (name, size) = text.split_once(':').map_or((text, None), |(name, m)| (name, Some(m)));
    let known = WORKLOADS.into_iter().find(|workload| workload.name == name);
    let workload = known.ok_or(format!("unknown workload {name}; try --help"))?;
    size.map_or(Ok(workload), |size| Ok(workload.resized(parse_count("m", size)?)))
}

fn parse_peers(list: &str) -> Result<Vec<Peer>> {
    let peers = list.split(',').filter(|&name| name != "none").map(|name| match name {
        "hand" => Ok(Peer::Hand),
        "petsc" => Ok(Peer::Petsc),
        "sequenced" => Ok(Peer::Sequenced),
        "geometric" => Ok(Peer::Geometric),
        "expert" => Ok(Peer::Expert),
        _ => Err(format!("unknown peer {name}; try --help").into()),
    });
    peers.collect()
}

fn parse_count(name: &str, text: &str) -> Result<usize> {
    let count = text.parse().ok().filter(|&count| count > 0);
    Ok(count.ok_or(format!("{name} must be a positive whole number, not {text}"))?)
}
