//! The natives behind `URL`.

use boa_engine::object::ObjectInitializer;
use boa_engine::property::Attribute;
use boa_engine::{Context, JsArgs, JsNativeError, JsResult, JsString, JsValue};
use url::{Url, quirks};

use super::convert::string;

/// The `url` crate has no safepoints, so what it is given must be quick to parse.
const URL_LIMIT: usize = 8 << 20;

fn url_text(args: &[JsValue], index: usize, context: &mut Context) -> JsResult<String> {
    let text = string(args, index, context)?;
    if text.len() > URL_LIMIT {
        return Err(JsNativeError::range().with_message(format!("a URL of over {URL_LIMIT} bytes")).into());
    }
    Ok(text)
}

pub fn parse(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let input = url_text(args, 0, context)?;
    let url = if args.get_or_undefined(1).is_undefined() {
        Url::parse(&input)
    } else {
        Url::parse(&url_text(args, 1, context)?).and_then(|base| base.join(&input))
    };
    Ok(url.map(|url| components(&url, context)).unwrap_or_default())
}

/// A setter that refuses its value leaves the URL as it was, except that of `href`.
pub fn set(_: &JsValue, args: &[JsValue], context: &mut Context) -> JsResult<JsValue> {
    let Ok(mut url) = Url::parse(&url_text(args, 0, context)?) else { return Ok(JsValue::undefined()) };
    let value = url_text(args, 2, context)?;
    match string(args, 1, context)?.as_str() {
        "href" if quirks::set_href(&mut url, &value).is_err() => return Ok(JsValue::undefined()),
        "protocol" => _ = quirks::set_protocol(&mut url, &value),
        "username" => _ = quirks::set_username(&mut url, &value),
        "password" => _ = quirks::set_password(&mut url, &value),
        "host" => _ = quirks::set_host(&mut url, &value),
        "hostname" => _ = quirks::set_hostname(&mut url, &value),
        "port" => _ = quirks::set_port(&mut url, &value),
        "pathname" => quirks::set_pathname(&mut url, &value),
        "search" => quirks::set_search(&mut url, &value),
        "hash" => quirks::set_hash(&mut url, &value),
        _ => {}
    }
    Ok(components(&url, context))
}

fn components(url: &Url, context: &mut Context) -> JsValue {
    let origin = quirks::origin(url);
    let mut object = ObjectInitializer::new(context);
    for (name, value) in [
        ("href", quirks::href(url)),
        ("origin", &origin),
        ("protocol", quirks::protocol(url)),
        ("username", quirks::username(url)),
        ("password", quirks::password(url)),
        ("host", quirks::host(url)),
        ("hostname", quirks::hostname(url)),
        ("port", quirks::port(url)),
        ("pathname", quirks::pathname(url)),
        ("search", quirks::search(url)),
        ("hash", quirks::hash(url)),
    ] {
        object.property(JsString::from(name), JsString::from(value), Attribute::all());
    }
    object.build().into()
}
