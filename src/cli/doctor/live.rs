//! Whether Live answers, and whether it can be calibrated. Every question is a read with indices
//! that exist, since an exception would stall Live for the other clients.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use super::companion::has_companion;
use super::findings::Findings;
use super::holder::Holder;
use super::ports::lacks_reply_port;
use crate::client::Client;
use crate::config::{Config, Transport};
use crate::osc::{self, Arg, Message};

const VERSION: &str = "/live/application/get/version";
const ANSWER_WAIT: Duration = Duration::from_millis(1000);
const TRIES: usize = 2;
const REFUSAL_WAIT: Duration = Duration::from_millis(300);
/// Each costs a tick.
const MOST_TRACKS_SEARCHED: i32 = 64;
const CHOOSE_ABLETONOSC: &str = "start Live, and choose AbletonOSC as a Control Surface under \
                                 Settings > Link, Tempo & MIDI";

const UPDATE: &str =
    "install the current one from github.com/ideoforms/AbletonOSC, and restart Live";

/// Leads to Live, through the proxy or directly.
struct Route(Client);

impl Route {
    /// The reply's numbers, with NaN for anything else. `None` if Live is silent or lacks the address.
    fn ask(&mut self, address: &str, indices: &[i32]) -> io::Result<Option<Vec<f64>>> {
        self.ask_with(address, indices, |question| question)
    }

    fn ask_with(
        &mut self,
        address: &str,
        indices: &[i32],
        wrap: fn(Vec<u8>) -> Vec<u8>,
    ) -> io::Result<Option<Vec<f64>>> {
        let args: Vec<_> = indices.iter().copied().map(Arg::Int).collect();
        for _ in 0..TRIES {
            self.0.send_packet(&wrap(osc::encode(address, &args)))?;
            let deadline = Instant::now() + ANSWER_WAIT;
            while let Some(bytes) = self.0.receive(deadline)? {
                let Ok(reply) = Message::parse(&bytes) else {
                    continue;
                };
                let first = reply.arg(0).and_then(Arg::text).unwrap_or_default();
                if reply.address == "/live/error"
                    && (first.ends_with(address) || first.ends_with("#bundle"))
                {
                    return Ok(None);
                }
                if reply.address == address
                    && reply.args().take(args.len()).eq(args.iter().copied())
                {
                    let values = reply.args().skip(args.len());
                    return Ok(Some(
                        values
                            .map(|value| value.number().unwrap_or(f64::NAN))
                            .collect(),
                    ));
                }
            }
        }
        Ok(None)
    }

    /// 0 if there is no answer.
    fn number(&mut self, address: &str, indices: &[i32]) -> io::Result<i32> {
        let values = self.ask(address, indices)?.unwrap_or_default();
        Ok(values.first().map_or(0, |&value| value as i32))
    }
}

fn in_a_bundle(message: Vec<u8>) -> Vec<u8> {
    let mut bundle = osc::BUNDLE_HEADER.to_vec();
    osc::append_to_bundle(&mut bundle, &message);
    bundle
}

pub fn examine(
    config: &Config,
    mut proxy: Option<Client>,
    reply_socket: Option<UdpSocket>,
    findings: &mut Findings,
) -> io::Result<()> {
    let live = config.live.address;
    let has_companion = has_companion(config, proxy.as_mut());
    proxy.take_if(lacks_reply_port);
    let mut route = match (proxy, reply_socket) {
        (Some(client), _) => Route(client),
        (None, Some(socket)) => Route(Client::on_socket(socket, live)),
        // Any question would bring a stray reply to the program that holds the port.
        (None, None) if has_companion => return Ok(()),
        (None, None) if is_free(live) => {
            report_absence(live, findings);
            return Ok(());
        }
        (None, None) => {
            findings.note(
                "Live was not asked, since its replies would not arrive here",
                "see to the ports above, then run `unitosc doctor` again",
            );
            return Ok(());
        }
    };
    match route.ask(VERSION, &[]) {
        Ok(Some(version)) => {
            let version: Vec<_> = version.iter().map(f64::to_string).collect();
            findings.fine(&format!("Live {} answers on {live}", version.join(".")));
            if route.ask_with(VERSION, &[], in_a_bundle)?.is_none() {
                findings.problem_unless(
                    has_companion,
                    "AbletonOSC is too old: it takes no bundles, so no /unit message works through it",
                    UPDATE,
                );
                return Ok(());
            }
            examine_text(&mut route, has_companion, findings)?;
            examine_recording(&mut route, findings)?;
        }
        Ok(None) if has_companion => findings.note(
            &format!("the companion works alone, with no AbletonOSC on {live}"),
            "that is enough for /unit messages; for /live messages, choose AbletonOSC as a \
             Control Surface too",
        ),
        Ok(None) => explain_silence(config, findings),
        Err(error) => findings.problem(
            &format!("cannot send to Live on {live}: {error}"),
            "check the network, and address under [live] in proxy.toml",
        ),
    }
    Ok(())
}

/// Whether the host says that nothing listens there. Only a connected socket is told so.
fn is_closed(live: SocketAddr) -> bool {
    let knock = || {
        let socket = match live {
            _ if live.ip().is_loopback() => UdpSocket::bind((live.ip(), 0)),
            SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
            SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
        }?;
        socket.connect(live)?;
        socket.set_read_timeout(Some(REFUSAL_WAIT))?;
        socket.send(&osc::encode(VERSION, &[]))?;
        socket.recv(&mut [0; 256])
    };
    knock().is_err_and(|error| {
        matches!(
            error.kind(),
            ErrorKind::ConnectionRefused | ErrorKind::ConnectionReset
        )
    })
}

/// Whether Live's port is on this computer, and nothing has it. This sends nothing.
fn is_free(live: SocketAddr) -> bool {
    live.ip().is_loopback()
        && Holder::of(Transport::Udp, live.port()).is_none()
        && UdpSocket::bind(live).is_ok()
}

fn report_absence(live: SocketAddr, findings: &mut Findings) {
    let text = format!("Live does not answer: nothing listens on {live}");
    let remedy = format!("{CHOOSE_ABLETONOSC}; or choose unitosc there, after `unitosc install`");
    findings.problem(&text, &remedy);
}

fn explain_silence(config: &Config, findings: &mut Findings) {
    let live = config.live.address;
    let reply_port = config.live.reply_address.port();
    // Some systems keep quiet about a closed port.
    if is_closed(live) || is_free(live) {
        return report_absence(live, findings);
    }
    if !live.ip().is_loopback() {
        return findings.problem(
            &format!("Live does not answer on {live}"),
            &format!(
                "on that computer, {CHOOSE_ABLETONOSC}; let UDP {} through its firewall, and {reply_port} through this one's",
                live.port()
            ),
        );
    }
    let holder = Holder::of(Transport::Udp, live.port());
    let holder = holder.map_or("something".into(), |holder| holder.to_string());
    let mut remedy = "if that is Live, close any dialog box in it, or choose AbletonOSC as a \
                      Control Surface again; if not, close it and restart Live"
        .to_owned();
    if reply_port != 11001 {
        remedy += &format!(
            ". AbletonOSC answers on port 11001 unless edited, and reply_address under [live] has {reply_port}"
        );
    }
    let text = format!("Live does not answer, though {holder} listens on {live}");
    findings.problem(&text, &remedy);
}

fn examine_text(route: &mut Route, has_companion: bool, findings: &mut Findings) -> io::Result<()> {
    let tracks = route.number("/live/song/get/num_tracks", &[])?;
    for track in 0..tracks.min(MOST_TRACKS_SEARCHED) {
        let Some(devices) = route.ask("/live/track/get/devices/name", &[track])? else {
            break;
        };
        if devices.is_empty() || route.number("/live/device/get/num_parameters", &[track, 0])? == 0
        {
            continue;
        }
        match route.ask("/live/device/get/parameter/value_string", &[track, 0, 0])? {
            Some(_) => findings.fine("AbletonOSC reports parameters' text (value_string)"),
            None => findings.problem_unless(
                has_companion,
                "AbletonOSC is too old: it has no value_string, so through it devices work in raw and norm only",
                UPDATE,
            ),
        }
        return Ok(());
    }
    findings.note(
        "no device was found on which to try AbletonOSC's value_string",
        "put any device on the first track, then run `unitosc doctor` again",
    );
    Ok(())
}

fn examine_recording(route: &mut Route, findings: &mut Findings) -> io::Result<()> {
    let arrangement = route.number("/live/song/get/record_mode", &[])?;
    let status = route.ask("/live/song/get/session_record_status", &[])?;
    if status.is_none() {
        findings.warning(
            "AbletonOSC is too old to tell that a session recording is about to start",
            UPDATE,
        );
    }
    let is_about_to =
        status.is_some_and(|status| status.first().is_some_and(|&status| status != 0.0));
    if is_about_to || arrangement != 0 || route.number("/live/song/get/session_record", &[])? != 0 {
        findings.warning(
            "Live is recording, so parameters with no profile are refused rather than swept",
            "stop recording and run `unitosc calibrate TRACK` before the take",
        );
    }
    Ok(())
}
