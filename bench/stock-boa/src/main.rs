//! Evaluates the script at the given path, then each line of standard input, answering each with one line.

use std::{env, error::Error, io, path::Path};

use boa_engine::{Context, Source};

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args().nth(1).ok_or("usage: stock-boa SCRIPT")?;
    let mut context = Context::default();
    context.eval(Source::from_filepath(Path::new(&path))?)?;
    for line in io::stdin().lines() {
        let value = context.eval(Source::from_bytes(&line?))?;
        println!("{}", value.to_string(&mut context)?.to_std_string_lossy());
    }
    Ok(())
}
