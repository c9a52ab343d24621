//! `pat!`
//!
//! A macro cannot see a record's definition. So for each capture it writes a closure that takes
//! the record apart, from which the compiler infers the type, and reports a misspelt field.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::ParseStream;
use syn::spanned::Spanned;
use syn::{
    Error, Expr, Ident, Lit, Member, Path, Result, Token, Type, braced, bracketed, parenthesized,
    token,
};

use crate::record::member_name;

/// Where a part of a pattern stands.
#[derive(Clone)]
struct Place {
    /// An expression for a `Slot` of the type that is expected there.
    slot: TokenStream,
    /// Whether a tuple's items have their own types here. Right in a record's field they are
    /// `Value`s, which released programs rely on.
    types_tuples: bool,
}

impl Place {
    fn untyped() -> Place {
        Place { slot: quote!(::syndicate_runtime::__macros::UNTYPED), types_tuples: false }
    }
}

#[derive(Default)]
struct Expander {
    /// Each capture's name, and its slot.
    captures: Vec<(Ident, TokenStream)>,
    /// The captures that the alternative being read has made, and those before it.
    bound: Vec<usize>,
}

fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let mut expander = Expander::default();
    let shape = expander.shape(input, &Place::untyped())?;
    separator(input)?;
    let captures = local("_captures");
    let readers = expander.captures.iter().enumerate();
    let readers = readers.map(|(index, (_, slot))| quote!(#slot.read(#captures, #index)?));
    Ok(quote! {
        ::syndicate_runtime::__macros::pattern(#shape, |#captures| {
            #[allow(unused_parens, clippy::all)]
            let read = (#(#readers),*);
            ::core::result::Result::Ok(read)
        })
    })
}

/// The items of a list in brackets, without reading them as patterns. Also says whether they are
/// one choice, such as `(1 | 2)`, whose brackets only group it.
fn survey(input: ParseStream<'_>) -> Result<(usize, bool)> {
    let (ahead, mut items, mut has_bar, mut has_comma) = (input.fork(), 0, false, false);
    // The commas of `as Map<K, V>` part nothing.
    while !ahead.is_empty() {
        if ahead.parse::<Option<Token![as]>>()?.is_some() {
            ahead.parse::<Type>()?;
        } else if ahead.parse::<Option<Token![,]>>()?.is_some() {
            (items, has_comma) = (items + 1, true);
            continue;
        } else {
            has_bar |= ahead.peek(Token![|]);
            ahead.parse::<proc_macro2::TokenTree>()?;
        }
        items += usize::from(ahead.is_empty());
    }
    Ok((items, has_bar && !has_comma))
}

impl Expander {
    /// A pattern, or several with `|` between them.
    fn shape(&mut self, input: ParseStream<'_>, place: &Place) -> Result<TokenStream> {
        let before = self.bound.clone();
        let first = self.alternative(input, place)?;
        let mut others = Vec::new();
        while input.parse::<Option<Token![|]>>()?.is_some() {
            let expected = std::mem::replace(&mut self.bound, before.clone());
            others.push(self.alternative(input, place)?);
            let is_odd = |index: &&usize| self.bound.contains(index) != expected.contains(index);
            if let Some(odd) = expected.iter().chain(&self.bound).find(is_odd) {
                let name = &self.captures[*odd].0;
                let advice = "capture it in each of them, or write `_`";
                let message = format!("`{name}` is not captured in every alternative; {advice}");
                return Err(Error::new(name.span(), message));
            }
        }
        Ok(match others.is_empty() {
            true => first,
            false => quote!(::syndicate_runtime::Shape::either(#first, [#(#others),*])),
        })
    }

    fn alternative(&mut self, input: ParseStream<'_>, place: &Place) -> Result<TokenStream> {
        let inner;
        if input.parse::<Option<Token![_]>>()?.is_some() {
            Ok(quote!(::syndicate_runtime::Shape::any()))
        } else if input.parse::<Option<Token![^]>>()?.is_some() {
            pinned(input)
        } else if input.peek(Lit) || input.peek(Token![-]) {
            literal(input)
        } else if input.peek(token::Bracket) {
            let (brackets, slot) = (bracketed!(inner in input), &place.slot);
            let sequence = self.sequence(&inner, place, None)?;
            Ok(quote_spanned!(brackets.span.join()=> #slot.takes_sequence(#sequence)))
        } else if input.peek(token::Paren) {
            parenthesized!(inner in input);
            match survey(&inner)? {
                (_, true) => self.shape(&inner, place),
                (length, _) => self.sequence(&inner, place, place.types_tuples.then_some(length)),
            }
        } else if input.peek(Ident)
            || input.peek(Token![::])
            || input.peek(Token![Self])
            || input.peek(Token![crate])
            || input.peek(Token![super])
        {
            self.after_path(input, place)
        } else if input.peek(Token![..]) {
            Err(input.error("a sequence is matched whole: write `_` for each item, or capture all of it and look at it in the handler"))
        } else {
            Err(input.error(
                "expected a pattern: `_`, a name, `^variable`, a literal, a record or a sequence",
            ))
        }
    }

    /// `tuple` is the length of a tuple whose items have their own types.
    fn sequence(
        &mut self,
        input: ParseStream<'_>,
        place: &Place,
        tuple: Option<usize>,
    ) -> Result<TokenStream> {
        let (mut items, outer) = (Vec::new(), &place.slot);
        while !input.is_empty() {
            let index = items.len();
            let slot = match tuple {
                Some(length) => quote!(#outer.item::<#index, #length>()),
                None => quote!(#outer.element()),
            };
            items.push(self.shape(input, &Place { slot, ..*place })?);
            separator(input)?;
        }
        Ok(quote!(::syndicate_runtime::Shape::sequence([#(#items),*])))
    }

    fn after_path(&mut self, input: ParseStream<'_>, place: &Place) -> Result<TokenStream> {
        let path: Path = input.parse()?;
        let last =
            path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default();
        let inner;
        if input.peek(token::Brace) {
            braced!(inner in input);
            return self.record(&inner, &path, &last, true, None);
        }
        if input.peek(token::Paren) {
            parenthesized!(inner in input);
            if !["Observe", "Inbound", "Outbound"].contains(&last.as_str()) {
                // These may be the standard ones, which take their types from their place.
                let place = (["Some", "Ok", "Err"].contains(&last.as_str()) && is_standard(&path))
                    .then_some(place);
                return self.record(&inner, &path, &last, false, place);
            }
            let content = self.shape(&inner, &Place::untyped())?;
            separator(&inner)?;
            return Ok(quote!(::syndicate_runtime::__macros::wrapped(#path(()), #content)));
        }
        let (slot, is_bare) = (&place.slot, path.segments.iter().all(|it| it.arguments.is_none()));
        match path.get_ident().filter(|_| !last.starts_with(char::is_uppercase)) {
            Some(name) => self.capture(input, name, place),
            None if last == "None" && is_bare && is_standard(&path) => {
                Ok(quote_spanned!(path.span()=> #slot.unit(&#path)))
            }
            None => Ok(quote!(::syndicate_runtime::Shape::equal_to(&#path))),
        }
    }

    /// After the name: nothing, `as TYPE`, or `@ PATTERN`.
    fn capture(
        &mut self,
        input: ParseStream<'_>,
        name: &Ident,
        place: &Place,
    ) -> Result<TokenStream> {
        let slot = match input.parse::<Option<Token![as]>>()? {
            Some(_) => {
                let declared: Type = input.parse()?;
                quote!(::syndicate_runtime::__macros::Slot::<#declared>::declared())
            }
            None => place.slot.clone(),
        };
        let index = self.bind(name, slot)?;
        let inner = match input.parse::<Option<Token![@]>>()? {
            Some(_) => self.shape(input, place)?,
            None => quote!(::syndicate_runtime::Shape::any()),
        };
        Ok(quote!(#inner.captured(#index)))
    }

    /// Gives a capture its index, which is the same in every alternative.
    fn bind(&mut self, name: &Ident, slot: TokenStream) -> Result<usize> {
        let index = self.captures.iter().position(|(known, _)| known == name);
        match index {
            Some(index) if self.bound.contains(&index) => {
                let advice = format!("to compare with a variable, write `^{name}`");
                return Err(Error::new(
                    name.span(),
                    format!("`{name}` is captured twice; {advice}"),
                ));
            }
            Some(index) => {
                let earlier = &self.captures[index].1;
                self.captures[index].1 = quote_spanned!(name.span()=> #earlier.or(#slot));
            }
            None => self.captures.push((name.clone(), slot)),
        }
        let index = index.unwrap_or(self.captures.len() - 1);
        self.bound.push(index);
        Ok(index)
    }

    fn record(
        &mut self,
        input: ParseStream<'_>,
        path: &Path,
        variant: &str,
        named: bool,
        place: Option<&Place>,
    ) -> Result<TokenStream> {
        let (record, field) = (local("record"), local("field"));
        let outer = place.cloned().unwrap_or_else(Place::untyped).slot;
        let (mut members, mut fields, mut rest) = (Vec::<Member>::new(), Vec::new(), None);
        while !input.is_empty() {
            rest = input.parse::<Option<Token![..]>>()?;
            if rest.is_some() {
                break;
            }
            let member = match named {
                false => {
                    Member::Unnamed(syn::Index { index: members.len() as u32, span: input.span() })
                }
                true if input.peek2(Token![:]) => (input.parse()?, input.parse::<Token![:]>()?).0,
                // `x` is short for `x: x`, and `^x` for `x: ^x`.
                true => {
                    let ahead = input.fork();
                    ahead.parse::<Option<Token![^]>>()?;
                    ahead.parse()?
                }
            };
            let slot = quote! {
                #outer.field(|#record| {
                    #[allow(unreachable_patterns, clippy::all)]
                    match #record {
                        #path { #member: #field, .. } => ::core::option::Option::Some(#field),
                        _ => ::core::option::Option::None,
                    }
                })
            };
            let shape = self.shape(input, &Place { slot, types_tuples: place.is_some() })?;
            let key = member_name(&member);
            fields.push(quote!((#key, #shape)));
            members.push(member);
            separator(input)?;
        }
        if !input.is_empty() {
            return Err(input.error("`..` must come last"));
        }
        Ok(quote! {
            #outer.record(#variant, [#(#fields),*], |#record| {
                #[allow(irrefutable_let_patterns, clippy::all)]
                if let #path { #(#members: _,)* #rest } = #record {}
            })
        })
    }
}

fn separator(input: ParseStream<'_>) -> Result<()> {
    if input.peek(Token![if]) {
        return Err(input.error("a pattern has no guard: test the captures in the handler, or use `.when(…)` for a condition on fields"));
    }
    if input.is_empty() { Ok(()) } else { input.parse::<Token![,]>().map(drop) }
}

/// Whether a variant's path may be one of `Option` or `Result`, and not of the program's own enum.
fn is_standard(path: &Path) -> bool {
    path.segments.iter().nth_back(1).is_none_or(|it| it.ident == "Option" || it.ident == "Result")
}

fn literal(input: ParseStream<'_>) -> Result<TokenStream> {
    let (minus, literal) = (input.parse::<Option<Token![-]>>()?, input.parse::<Lit>()?);
    if input.peek(Token![..]) {
        return Err(input.error("an interest cannot be a range: list the values with `|`, or capture the value and compare it in the handler"));
    }
    let equal_to = quote!(::syndicate_runtime::Shape::equal_to);
    Ok(match literal {
        Lit::Int(n) if n.suffix().is_empty() && minus.is_some() => quote!(#equal_to::<i128>(-#n)),
        Lit::Int(n) if n.suffix().is_empty() => quote!(#equal_to::<u128>(#n)),
        other => quote!(#equal_to(#minus #other)),
    })
}

/// After `^`: a variable with any field accesses, or an expression in parentheses.
fn pinned(input: ParseStream<'_>) -> Result<TokenStream> {
    if input.peek(token::Paren) {
        let inner;
        parenthesized!(inner in input);
        let expression: Expr = inner.parse()?;
        return Ok(
            quote!(::syndicate_runtime::Shape::following(move || ::syndicate_runtime::ToValue::to_value(&(#expression)))),
        );
    }
    let mut place = input.parse::<Path>()?.into_token_stream();
    while input.peek(Token![.]) && !input.peek(Token![..]) {
        let (dot, member) = (input.parse::<Token![.]>()?, input.parse::<Member>()?);
        place.extend(quote!(#dot #member));
    }
    Ok(quote_spanned!(place.span()=> ::syndicate_runtime::__macros::Pin::shape(&#place)))
}
