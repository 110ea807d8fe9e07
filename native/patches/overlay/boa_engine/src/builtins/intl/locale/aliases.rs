//! The aliases of values in a language tag's extensions, which ICU4X does not replace.

use icu_locale::Locale;
use icu_locale::extensions::{transform, unicode};

/// A key, an old value, and the value that it stands for, from CLDR's `bcp47` data.
const ALIASES: &[(&str, &str, &str)] = &[
    ("ca", "ethiopic-amete-alem", "ethioaa"),
    ("ca", "islamicc", "islamic-civil"),
    ("ks", "primary", "level1"),
    ("ks", "tertiary", "level3"),
    ("m0", "names", "prprname"),
    ("ms", "imperial", "uksystem"),
    ("tz", "aqams", "nzakl"),
    ("tz", "cnckg", "cnsha"),
    ("tz", "cnhrb", "cnsha"),
    ("tz", "cnkhg", "cnurc"),
    ("tz", "cuba", "cuhav"),
    ("tz", "egypt", "egcai"),
    ("tz", "eire", "iedub"),
    ("tz", "est", "papty"),
    ("tz", "gmt0", "gmt"),
    ("tz", "hongkong", "hkhkg"),
    ("tz", "iceland", "isrey"),
    ("tz", "iran", "irthr"),
    ("tz", "israel", "jeruslm"),
    ("tz", "jamaica", "jmkin"),
    ("tz", "japan", "jptyo"),
    ("tz", "libya", "lytip"),
    ("tz", "navajo", "usden"),
    ("tz", "poland", "plwaw"),
    ("tz", "portugal", "ptlis"),
    ("tz", "prc", "cnsha"),
    ("tz", "roc", "twtpe"),
    ("tz", "rok", "krsel"),
    ("tz", "turkey", "trist"),
    ("tz", "uct", "utc"),
    ("tz", "usnavajo", "usden"),
    ("tz", "zulu", "utc"),
];

pub(super) fn replace_aliases(locale: &mut Locale) {
    let extensions = &mut locale.extensions;
    if extensions.is_empty() {
        return;
    }
    for (key, old, new) in ALIASES {
        if let (Ok(key), Ok(new)) = (key.parse::<unicode::Key>(), new.parse())
            && extensions.unicode.keywords.get(&key).is_some_and(|value| value.to_string() == *old)
        {
            extensions.unicode.keywords.set(key, new);
        }
        if let (Ok(key), Ok(new)) = (key.parse::<transform::Key>(), new.parse())
            && extensions.transform.fields.get(&key).is_some_and(|value| value.to_string() == *old)
        {
            extensions.transform.fields.set(key, new);
        }
    }
}
