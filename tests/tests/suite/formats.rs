//! EPS and HTML, in the programs that people open them with.

use std::fs;

use serde_json::{Value as Json, json};

use crate::tools::Bench;

#[test]
fn eps_and_html_are_the_same_every_time() {
    let bench = Bench::new();
    bench.record("rpc");
    for format in ["eps", "html"] {
        bench.ok(&format!("syndicate-render-msd -o one.{format} t.msd && syndicate-render-msd -t {format} t.msd | cmp - one.{format}"));
    }
}

#[test]
#[ignore = "needs Ghostscript"]
fn ghostscript_draws_the_eps() {
    let bench = Bench::new();
    bench.ok("syndicate-render-msd -o x.eps -- syndicate-sample add1");
    bench.ok("gs -q -dSAFER -dBATCH -dNOPAUSE -dEPSCrop -r192 -sDEVICE=ppmraw -o x.ppm x.eps");
    let pixels = fs::read(bench.path("x.ppm")).unwrap();
    let near = |colour: [u8; 3]| {
        pixels
            .windows(3)
            .filter(|pixel| pixel.iter().zip(colour).all(|(a, b)| a.abs_diff(b) < 2))
            .count()
    };
    let (green_heads, orange_events, text) =
        ([0xc8, 0xef, 0xcf], [0xff, 0xdf, 0xb3], [0x1a, 0x1d, 0x23]);
    assert!([green_heads, orange_events, text].into_iter().all(|colour| near(colour) > 1000));
}

/// Opens `x.html`, runs `script` after the page's own, and returns what that puts in `result`.
fn in_chromium(bench: &Bench, script: &str) -> Json {
    let steps = "const steps = (selector) => [...document.querySelectorAll(selector)].map((e) => e.querySelector('title').textContent);";
    let probe = format!(
        "<script type=module>{steps} const result = {{}}; {script}; document.body.textContent = JSON.stringify(result)</script>"
    );
    fs::write(bench.path("probe.html"), bench.text("x.html") + &probe).unwrap();
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let dom = bench.ok(&format!("chromium {flags} $([ $(id -u) = 0 ] && echo --no-sandbox) --user-data-dir=profile --dump-dom probe.html"));
    serde_json::from_str(dom.rsplit("<body>").next().unwrap().split("</body>").next().unwrap())
        .unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_lights_up_causes_searches_and_keeps_its_heads_in_view() {
    let bench = Bench::new();
    bench.ok("syndicate-render-msd -o x.html -- syndicate-sample cross-layer");
    let click = "document.querySelector('main g.event').dispatchEvent(new MouseEvent('click', { bubbles: true }));
                 result.lit = steps('main g.lit:not(.head)');
                 const search = document.querySelector('#search');
                 search.value = 'OUTBOUND';
                 search.dispatchEvent(new Event('input'));
                 result.found = steps('main g.found');";
    let (outer, inner) =
        (r#"+ greeting("Hi from outer space!")"#, r#"+ outbound(greeting("Hi from inner!"))"#);
    assert_eq!(
        in_chromium(&bench, click),
        json!({ "lit": [outer, "+ ?greeting(_)", outer], "found": [inner] })
    );

    bench.ok("syndicate-render-msd -o x.html -- syndicate-sample ping-pong --actors 0 --count 200");
    let scroll = "scrollTo(0, document.querySelectorAll('main g[data-step]')[300].getBoundingClientRect().top);
                  dispatchEvent(new Event('scroll'));
                  const inView = (e) => e.getBoundingClientRect().top >= 0 && e.getBoundingClientRect().bottom < innerHeight;
                  result.heads = [...document.querySelectorAll('#heads text')].filter(inView).map((e) => e.textContent);
                  result.scrolled = scrollY > 5000;";
    assert_eq!(
        in_chromium(&bench, scroll),
        json!({ "heads": ["ground", "pong", "ping"], "scrolled": true })
    );
}
