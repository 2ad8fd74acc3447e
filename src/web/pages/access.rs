//! Who may have the pages: this computer, and other devices that have the token.

use axum::Extension;
use axum::extract::Request;
use axum::http::header::{COOKIE, SET_COOKIE};
use axum::middleware::Next;
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::spawn_blocking;

use super::body::{Answer, Body};
use super::state::State;
use crate::web::gate::{self, Caller, Port};
use crate::web::refusal::{Json, Refusal};
use crate::web::site::Site;
use crate::web::token::Token;

/// The longest that browsers keep a cookie.
const COOKIE_SECONDS: u32 = 400 * 24 * 3600;

/// What a request was let in with. A WebSocket shows it again and again, so that a new token or a
/// narrower `allow` ends it.
#[derive(Clone)]
pub struct Pass {
    pub caller: Caller,
    token: Option<String>,
}

impl Pass {
    pub fn check(&self, site: &Site) -> Result<(), Refusal> {
        if self.caller.is_this_computer() {
            return Ok(());
        }
        if !site
            .token
            .as_ref()
            .zip(self.token.as_ref())
            .is_some_and(|(own, shown)| own.matches(shown))
        {
            return Err(Refusal::forbidden(
                "this link is not valid; scan the QR code that `unitosc run --phone` shows",
            ));
        }
        let config = site.proxy.config();
        let host = self.caller.peer.ip();
        let mut listeners = config.listen.iter();
        if !listeners.any(|listen| listen.allow.lets_in_with_token(host)) {
            return Err(Refusal::forbidden(format!(
                "{host} is not let in; add it to `allow` under [[listen]]"
            )));
        }
        Ok(())
    }
}

/// Browsers share cookies among all the ports of a host.
fn cookie_name(caller: &Caller) -> String {
    format!("unitosc-{}", caller.local.port())
}

/// The right token, if the link or a cookie has it.
fn shown_token(request: &Request, caller: &Caller, own: &Token) -> Option<String> {
    let in_link = request.uri().query().unwrap_or_default().split('&');
    let in_link = in_link.filter_map(|pair| pair.strip_prefix("token="));
    let name = cookie_name(caller);
    let cookies = request.headers().get_all(COOKIE).iter();
    let in_cookies = cookies
        .flat_map(|line| line.as_bytes().split(|&byte| byte == b';'))
        .filter_map(|cookie| str::from_utf8(cookie).ok()?.trim().split_once('='))
        .filter_map(|(other, value)| (other == name).then_some(value));
    in_link
        .chain(in_cookies)
        .find(|shown| own.matches(shown))
        .map(Into::into)
}

fn admit(site: &Site, request: &Request, caller: Caller) -> Result<Pass, Refusal> {
    let host_name = site.host_name.as_deref();
    gate::check(request.headers(), caller.local, Port::Pages, host_name)?;
    let token = site
        .token
        .as_ref()
        .and_then(|own| shown_token(request, &caller, own));
    let pass = Pass { caller, token };
    pass.check(site)?;
    Ok(pass)
}

pub async fn guard(
    pages: State,
    Extension(caller): Extension<Caller>,
    mut request: Request,
    next: Next,
) -> Response {
    let pass = match admit(&pages.site, &request, caller) {
        Ok(pass) => pass,
        Err(refusal) => return refusal.answer_to(request.headers()),
    };
    // The page's own requests do not carry the link, so they get the token as a cookie.
    let cookie = pass
        .token
        .as_ref()
        .filter(|_| request.uri().query().is_some())
        .map(|token| {
            let name = cookie_name(&caller);
            format!("{name}={token}; Path=/; Max-Age={COOKIE_SECONDS}; HttpOnly; SameSite=Lax")
        });
    request.extensions_mut().insert(pass);
    let mut response = next.run(request).await;
    if let Some(Ok(cookie)) = cookie.map(|cookie| cookie.parse()) {
        response.headers_mut().insert(SET_COOKIE, cookie);
    }
    response
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LinksWanted {
    #[serde(default)]
    renew: bool,
}

/// The play page's links, each with its QR code as rows of 0 and 1.
pub async fn links(
    pages: State,
    Extension(caller): Extension<Caller>,
    Body(wanted): Body<LinksWanted>,
) -> Answer {
    if !caller.is_this_computer() {
        return Err(Refusal::forbidden(
            "links are handed out only on the computer that runs unitosc",
        ));
    }
    let site = pages.site.clone();
    let links = spawn_blocking(move || {
        if let Some(token) = site.token.as_ref().filter(|_| wanted.renew) {
            token
                .renew()
                .map_err(|error| Refusal::unavailable(error.to_string()))?;
        }
        Ok::<_, Refusal>(site.links(caller.local.port()))
    });
    let links = links.await.map_err(std::io::Error::from)??;
    let digits =
        |row: &Vec<bool>| String::from_iter(row.iter().map(|&dark| if dark { '1' } else { '0' }));
    let links = links.iter().map(|link| {
        json!({ "url": link.url, "code": link.qr_code().iter().map(digits).collect::<Value>() })
    });
    Ok(Json(
        json!({ "isOpen": pages.site.token.is_some(), "links": links.collect::<Value>() }),
    ))
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;
    use std::sync::Arc;

    use axum::body::Body;
    use hyper::service::Service;
    use hyper_util::service::TowerToHyperService;

    use super::*;
    use crate::config::Config;
    use crate::net::{Options, Proxy};
    use crate::sim::{Server, Song};
    use crate::source::Source;

    const PHONE: [u8; 4] = [192, 168, 1, 20];

    /// The routes are called directly, since a test has no second host to connect from.
    async fn ask(
        site: &Arc<Site>,
        from: [u8; 4],
        method: &str,
        path: &str,
        cookie: &str,
    ) -> Response {
        let caller = Caller::new((from, 50_000).into(), ([192, 168, 1, 5], 11080).into());
        let request = Request::builder()
            .method(method)
            .uri(path)
            .header("Host", "192.168.1.5:11080")
            .header("Content-Type", "application/json")
            .header(COOKIE, cookie)
            .extension(caller);
        let routes = TowerToHyperService::new(crate::web::pages::routes(site));
        routes
            .call(request.body(Body::from("{}")).unwrap())
            .await
            .unwrap()
    }

    /// A site with a token, and all that has to stay alive beside it. `start` is how the
    /// configuration begins, up to and into the table of a listener.
    fn site_with(start: &str) -> (Arc<Site>, impl Sized) {
        let any_port = SocketAddr::from(([127, 0, 0, 1], 0));
        let live = Server::start(Song::demo(), any_port, 0).unwrap();
        let folder = tempfile::tempdir().unwrap();
        let settings = format!(
            "{start}\naddress = '{any_port}'\n[companion]\nenabled = false\n\
             [live]\naddress = '{}'\nreply_address = '{any_port}'",
            live.address()
        );
        let config =
            Config::parse(&Source::from_text("proxy.toml", &settings), folder.path()).unwrap();
        let proxy = Proxy::start(config, Options::default()).unwrap();
        let site = Arc::new(Site::new(
            proxy.handle.clone(),
            Token::create(None).ok(),
            None,
        ));
        (site, (proxy, live, folder))
    }

    #[tokio::test]
    async fn the_allow_at_the_top_does_not_lock_out_a_phone_that_has_the_token() {
        let (site, _running) = site_with("allow = ['100.64.0.7']\n[[listen]]");
        let link = format!("/play?token={}", site.token.as_ref().unwrap().text());
        for (from, path, status) in [
            (PHONE, link.as_str(), 200),
            (PHONE, "/play", 403),
            ([100, 64, 0, 7], &link, 200),
            ([100, 64, 0, 7], "/play", 403),
            ([100, 64, 0, 8], &link, 403),
        ] {
            let response = ask(&site, from, "GET", path, "").await;
            assert_eq!(response.status(), status, "{from:?} {path}");
        }
    }

    #[tokio::test]
    async fn another_device_gets_in_only_with_the_token_and_if_it_is_allowed() {
        let (site, _running) = site_with("[[listen]]\nallow = ['192.168.1.20']");
        let token = site.token.as_ref().unwrap();
        let link = format!("/play?token={}", token.text());

        let opened = ask(&site, PHONE, "GET", &link, "").await;
        assert_eq!(opened.status(), 200);
        let cookie = opened.headers()[SET_COOKIE]
            .to_str()
            .unwrap()
            .split(';')
            .next()
            .unwrap();
        let cookies = format!("other=1; {cookie}");
        let paths = [
            ("GET", "/"),
            ("GET", "/play/main.js"),
            ("POST", "/api/state"),
        ];
        for (method, path) in paths {
            assert_eq!(
                ask(&site, PHONE, method, path, &cookies).await.status(),
                200,
                "{path}"
            );
        }
        for (method, path) in paths.into_iter().chain([
            ("GET", "/api/play"),
            ("GET", "/play?token="),
            ("GET", "/nothing"),
        ]) {
            for wrong in ["", "unitosc-11080=", &cookie[..cookie.len() - 1]] {
                assert_eq!(
                    ask(&site, PHONE, method, path, wrong).await.status(),
                    403,
                    "{path}"
                );
            }
        }
        assert_eq!(
            ask(&site, PHONE, "POST", "/api/links", cookie)
                .await
                .status(),
            403
        );
        assert_eq!(
            ask(&site, [192, 168, 1, 21], "GET", &link, "")
                .await
                .status(),
            403
        );
        token.renew().unwrap();
        assert_eq!(ask(&site, PHONE, "GET", &link, cookie).await.status(), 403);
    }
}
