//! EPS and HTML, in the programs that people open them with.

use std::collections::BTreeSet;
use std::fs;

use serde_json::{Value as Json, json};

use crate::sheet::Sheet;
use crate::tools::{Bench, CHROMIUM};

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
    bench.ok("syndicate-render-msd --style boxes -o x.eps -- syndicate-sample add1");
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
    let dom = bench.ok(&format!("{CHROMIUM} --dump-dom probe.html"));
    serde_json::from_str(dom.rsplit("<body>").next().unwrap().split("</body>").next().unwrap())
        .unwrap()
}

#[test]
#[ignore = "needs Chromium"]
fn the_page_lights_up_causes_searches_and_keeps_its_heads_in_view() {
    let bench = Bench::new();
    bench.ok("syndicate-render-msd --style boxes -o x.html -- syndicate-sample cross-layer");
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

    bench.ok("syndicate-render-msd --style boxes -o x.html -- syndicate-sample ping-pong --actors 0 --count 200");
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

/// Clicks in the middle of an element as a mouse would, so that whatever lies on top there gets it.
const MOUSE: &str = "const click = (e) => {
        e.scrollIntoView({ block: 'center', inline: 'center' });
        dispatchEvent(new Event('scroll'));
        const box = e.getBoundingClientRect(), at = [box.left + box.width / 2, box.top + box.height / 2];
        document.elementFromPoint(...at).dispatchEvent(new MouseEvent('click', { bubbles: true }));
    };
    const titled = (selector, text) => [...document.querySelectorAll(selector)].find((e) => e.querySelector('title').textContent.startsWith(text));
    const inView = (e) => e.getBoundingClientRect().top >= 0 && e.getBoundingClientRect().top < innerHeight;
    const middle = (e) => Math.round((e.getBoundingClientRect().left + e.getBoundingClientRect().right) / 2);";

#[test]
#[ignore = "needs Chromium"]
fn the_page_opens_on_the_map_which_leads_to_the_rows() {
    let bench = Bench::new();
    bench.ok("syndicate-render-msd -o x.html -- syndicate-sample shop");
    let script = "result.opensOnMap = inView(document.querySelector('#map g.kind'));
        click(titled('#map g.flow', 'supplier → goods-in').firstElementChild);
        result.edge = steps('main g.action.lit');
        result.wentThere = inView(document.querySelector('main g.action.lit'));
        click(titled('#map g.kind', 'reviewer').firstElementChild);
        result.node = steps('main g.action.lit').every((text) => text.includes('reviewed('));
        result.rows = steps('main g.action.lit').length;
        click(titled('main g.action', 'restock(').firstElementChild);
        result.lit = ['pallet(', 'restock(', 'pick(rug', 'pick(kettle'].map((text) => titled('main g.action', text).classList.contains('lit'));";
    let found = in_chromium(&bench, &format!("{MOUSE}{script}"));
    assert_eq!([&found["opensOnMap"], &found["wentThere"], &found["node"]], [true; 3], "{found}");
    assert!(
        matches!(&found["edge"].as_array().unwrap()[..], [only] if only.as_str().unwrap().starts_with("pallet("))
    );
    assert!(found["rows"].as_u64() >= Some(3), "{found}");
    assert_eq!(found["lit"], json!([true, true, true, false]));
}

#[test]
#[ignore = "needs Chromium"]
fn a_shared_lane_of_the_page_opens_and_closes() {
    let bench = Bench::new();
    bench.ok(
        "syndicate-render-msd --group -o x.html -- syndicate-sample broadcast --actors 3 --count 3",
    );
    let script = "const group = document.querySelector('main g.head[data-actors]');
        const places = () => new Set([...document.querySelectorAll('main g.event > rect')].map(middle)).size;
        const width = () => document.querySelector('main svg').getBoundingClientRect().width;
        const [closedPlaces, closedWidth] = [places(), width()];
        click(group);
        const heads = [...document.querySelectorAll('main g.opened')];
        result.names = heads.map((e) => e.textContent);
        const tips = [...document.querySelectorAll('main g.event > rect')].map(middle);
        result.eachHasAHead = heads.every((head) => tips.some((x) => Math.abs(x - middle(head)) <= 6));
        result.wider = width() > closedWidth;
        click(heads[0]);
        result.closes = places() === closedPlaces && width() === closedWidth && !document.querySelector('main g.opened');";
    let found = in_chromium(&bench, &format!("{MOUSE}{script}"));
    assert_eq!([&found["eachHasAHead"], &found["wider"], &found["closes"]], [true; 3], "{found}");
    assert_eq!(found["names"].as_array().unwrap().len(), 3, "{found}");
}

#[test]
#[ignore = "needs poppler"]
fn a_pdf_is_on_real_paper_with_the_heads_on_each_page() {
    let bench = Bench::new();
    let sizes = |options: &str| {
        let ran = bench
            .run(&format!("syndicate-render-msd {options} -o x.pdf t.msd && pdfinfo -l 999 x.pdf"));
        let sizes =
            ran.out.lines().filter_map(|line| line.strip_prefix("Page ")?.split_once("size:"));
        let sides = |size: &str| {
            [0, 2].map(|at| {
                size.split_whitespace().nth(at).unwrap().parse::<f32>().unwrap().round() as u32
            })
        };
        (BTreeSet::from_iter(sizes.map(|(_, size)| sides(size))), ran.err.contains("the text is"))
    };
    bench.record("ping-pong --actors 0 --count 200");
    assert_eq!(sizes(""), ([[595, 842]].into(), false));
    assert_eq!(sizes("--paper letter"), ([[612, 792]].into(), false));
    assert_eq!(sizes("--paper a3 --style boxes"), ([[842, 1191]].into(), false));

    // At 7 pt, A4 on its side holds 1,400 px, and A3 2,000.
    bench.record("shop");
    assert!((1500.0..1950.0).contains(&Sheet::of(&bench, "t.msd").size[0]));
    assert_eq!(sizes("--paper a4"), ([[842, 595]].into(), true));
    assert_eq!(sizes(""), ([[1191, 842]].into(), false));
    let text = bench.ok("pdftotext -layout x.pdf -");
    let pages: Vec<_> = text.split_terminator('\x0c').collect();
    assert!(
        pages.len() > 3
            && pages.iter().all(|page| page.contains("warehouse ×2") && page.contains("order ×5"))
    );
    assert_eq!(sizes("--map").0.len(), 1);
    bench.refused("syndicate-render-msd --paper a4 -o x.png t.msd", "--paper is for PDF");
}
