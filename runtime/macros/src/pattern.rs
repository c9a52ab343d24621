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

/// The record and the field that a part of a pattern stands in, if it stands in one.
type Slot<'a> = Option<(&'a Path, &'a Member)>;

#[derive(Default)]
struct Expander {
    names: Vec<Ident>,
    /// For each capture, the expression that reads it.
    readers: Vec<TokenStream>,
}

fn local(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}

pub(crate) fn expand(input: ParseStream<'_>) -> Result<TokenStream> {
    let mut expander = Expander::default();
    let shape = expander.shape(input, None)?;
    let (readers, captures) = (expander.readers, local("_captures"));
    Ok(quote! {
        ::syndicate_runtime::Pattern::new(#shape, |#captures| {
            #[allow(unused_parens, unreachable_patterns, clippy::all)]
            let read = (#(#readers),*);
            ::core::option::Option::Some(read)
        })
    })
}

impl Expander {
    fn shape(&mut self, input: ParseStream<'_>, slot: Slot<'_>) -> Result<TokenStream> {
        let shape = quote!(::syndicate_runtime::Shape);
        let inner;
        if input.parse::<Option<Token![_]>>()?.is_some() {
            Ok(quote!(#shape::any()))
        } else if input.parse::<Option<Token![^]>>()?.is_some() {
            pinned(input)
        } else if input.peek(Lit) || input.peek(Token![-]) {
            let (minus, literal) = (input.parse::<Option<Token![-]>>()?, input.parse::<Lit>()?);
            Ok(match literal {
                Lit::Int(n) if n.suffix().is_empty() => quote!(#shape::equal_to::<i64>(#minus #n)),
                Lit::ByteStr(bytes) => quote!(#shape::equal_to(&#bytes[..])),
                other => quote!(#shape::equal_to(#minus #other)),
            })
        } else if input.peek(token::Bracket) {
            bracketed!(inner in input);
            self.sequence(&inner)
        } else if input.peek(token::Paren) {
            parenthesized!(inner in input);
            self.sequence(&inner)
        } else if input.peek(Ident)
            || input.peek(Token![::])
            || input.peek(Token![Self])
            || input.peek(Token![crate])
            || input.peek(Token![super])
        {
            self.after_path(input, slot)
        } else {
            Err(input.error(
                "expected a pattern: `_`, a name, `^variable`, a literal, a record or a sequence",
            ))
        }
    }

    fn sequence(&mut self, input: ParseStream<'_>) -> Result<TokenStream> {
        let mut items = Vec::new();
        while !input.is_empty() {
            items.push(self.shape(input, None)?);
            separator(input)?;
        }
        Ok(quote!(::syndicate_runtime::Shape::sequence([#(#items),*])))
    }

    fn after_path(&mut self, input: ParseStream<'_>, slot: Slot<'_>) -> Result<TokenStream> {
        let path: Path = input.parse()?;
        let last =
            path.segments.last().map(|segment| segment.ident.to_string()).unwrap_or_default();
        let inner;
        if input.peek(token::Brace) {
            braced!(inner in input);
            return self.record(&inner, &path, &last, true);
        }
        if input.peek(token::Paren) {
            parenthesized!(inner in input);
            if !["Observe", "Inbound", "Outbound"].contains(&last.as_str()) {
                return self.record(&inner, &path, &last, false);
            }
            let content = self.shape(&inner, None)?;
            separator(&inner)?;
            return Ok(quote!(::syndicate_runtime::__macros::wrapped(#path(()), #content)));
        }
        match path.get_ident().filter(|_| !last.starts_with(char::is_uppercase)) {
            Some(name) => self.capture(input, name, slot),
            None => Ok(quote!(::syndicate_runtime::Shape::equal_to(&#path))),
        }
    }

    /// After the name: nothing, `as TYPE`, or `@ PATTERN`.
    fn capture(
        &mut self,
        input: ParseStream<'_>,
        name: &Ident,
        slot: Slot<'_>,
    ) -> Result<TokenStream> {
        if self.names.contains(name) {
            return Err(Error::new(
                name.span(),
                format!("`{name}` is captured twice; to compare with a variable, write `^{name}`"),
            ));
        }
        let (index, captures, record, field) =
            (self.names.len(), local("_captures"), local("record"), local("field"));
        let declared =
            input.parse::<Option<Token![as]>>()?.map(|_| input.parse::<Type>()).transpose()?;
        self.names.push(name.clone());
        self.readers.push(match (declared, slot) {
            (Some(ty), _) => {
                quote!(<#ty as ::syndicate_runtime::FromValue>::from_value(&#captures[#index])?)
            }
            (None, Some((path, member))) => quote! {
                ::syndicate_runtime::__macros::read(&#captures[#index], |#record| match #record {
                    #path { #member: #field, .. } => ::core::option::Option::Some(#field),
                    _ => ::core::option::Option::None,
                })?
            },
            (None, None) => quote!(::core::clone::Clone::clone(&#captures[#index])),
        });
        let inner =
            input.parse::<Option<Token![@]>>()?.map(|_| self.shape(input, None)).transpose()?;
        let inner = inner.unwrap_or(quote!(::syndicate_runtime::Shape::any()));
        Ok(quote!(#inner.captured(#index)))
    }

    fn record(
        &mut self,
        input: ParseStream<'_>,
        path: &Path,
        variant: &str,
        named: bool,
    ) -> Result<TokenStream> {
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
            let (key, shape) =
                (member.to_token_stream().to_string(), self.shape(input, Some((path, &member)))?);
            fields.push(quote!((#key, #shape)));
            members.push(member);
            separator(input)?;
        }
        if !input.is_empty() {
            return Err(input.error("`..` must come last"));
        }
        let record = local("record");
        Ok(quote! {
            ::syndicate_runtime::__macros::record(#variant, [#(#fields),*], |#record| {
                #[allow(irrefutable_let_patterns, clippy::all)]
                if let #path { #(#members: _,)* #rest } = #record {}
            })
        })
    }
}

fn separator(input: ParseStream<'_>) -> Result<()> {
    if input.is_empty() { Ok(()) } else { input.parse::<Token![,]>().map(drop) }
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
