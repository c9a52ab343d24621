//! `#[derive(Record)]`

use heck::ToKebabCase;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    Attribute, Data, DeriveInput, Error, Fields, Ident, LitStr, Member, Result, Variant,
    parse_quote,
};

/// A struct, or one variant of an enum.
struct Case<'a> {
    name: &'a Ident,
    path: TokenStream,
    /// `Struct`, or `Enum::Variant`.
    title: String,
    attributes: &'a [Attribute],
    fields: &'a Fields,
    /// A variant without fields is a symbol.
    is_symbol: bool,
}

/// A field's name without `r#`, or its number.
pub(crate) fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}

fn options(
    attributes: &[Attribute],
    allowed: &[&str],
    mut found: impl FnMut(syn::meta::ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("record")).try_for_each(
        |attribute| {
            attribute.parse_nested_meta(|meta| {
                match allowed.iter().any(|name| meta.path.is_ident(name)) {
                    true => found(meta),
                    false => {
                        Err(meta.error(format!("the option here is `{}`", allowed.join("` or `"))))
                    }
                }
            })
        },
    )
}

impl<'a> Case<'a> {
    fn of_variant(enum_name: &Ident, variant: &'a Variant) -> Case<'a> {
        let (name, fields) = (&variant.ident, &variant.fields);
        Case {
            name,
            path: quote!(Self::#name),
            title: format!("{enum_name}::{name}"),
            attributes: &variant.attrs,
            fields,
            is_symbol: matches!(fields, Fields::Unit),
        }
    }

    fn layout(&self) -> Result<TokenStream> {
        let name = self.name.unraw().to_string();
        let (mut label, mut secret) = (name.to_kebab_case(), 0_u64);
        // A symbol says nothing but its name, so two types may well have the same.
        let mut is_shared = self.is_symbol;
        options(self.attributes, &["label", "shared"], |meta| {
            if meta.path.is_ident("shared") {
                is_shared = true;
                return Ok(());
            }
            let text: LitStr = meta.value()?.parse()?;
            label = text.value();
            if label.starts_with('$') {
                Err(Error::new(text.span(), "labels that start with `$` belong to the runtime"))
            } else {
                Ok(())
            }
        })?;
        for (field, index) in self.fields.iter().zip(0..) {
            options(&field.attrs, &["secret"], |meta| {
                secret |= 1_u64
                    .checked_shl(index)
                    .ok_or_else(|| meta.error("only the first 64 fields can be secret"))?;
                Ok(())
            })?;
        }
        let members = self.fields.members().map(|member| member_name(&member));
        let title = &self.title;
        let owner = match is_shared {
            true => quote!(::core::option::Option::None),
            false => {
                quote_spanned!(self.name.span()=> ::core::option::Option::Some(::core::concat!(
                    ::core::module_path!(), "::", #title, " (", ::core::file!(), ")"
                )))
            }
        };
        Ok(
            quote!(::syndicate_runtime::__macros::Layout::new(#name, #label, &[#(#members),*], #secret, #owner)),
        )
    }

    /// The match arm that writes this case, and the statement that reads it.
    fn conversions(&self, layout: &TokenStream) -> (TokenStream, TokenStream) {
        let path = &self.path;
        if self.is_symbol {
            let symbol = quote!(::syndicate_runtime::ToValue::to_value(&#layout.label()));
            return (
                quote!(#path => #symbol,),
                quote!(if *value == #symbol { return ::core::option::Option::Some(#path); }),
            );
        }
        let members: Vec<_> = self.fields.members().collect();
        let locals: Vec<_> =
            (0..members.len()).map(|index| format_ident!("field{index}")).collect();
        let with_types = || self.fields.iter().map(|field| &field.ty).zip(&locals);
        let writes = with_types().map(|(ty, local)| quote_spanned!(ty.span()=> <#ty as ::syndicate_runtime::ToValue>::to_value(#local)));
        let reads = with_types().map(|(ty, local)| quote_spanned!(ty.span()=> <#ty as ::syndicate_runtime::FromValue>::from_value(#local)?));
        let write = quote!(#path { #(#members: #locals),* } => ::syndicate_runtime::Value::record(#layout.label(), [#(#writes),*]),);
        let read = quote! {
            if let (true, [#(#locals),*]) = (value.label() == ::core::option::Option::Some(#layout.label()), value.fields()) {
                return ::core::option::Option::Some(#path { #(#members: #reads),* });
            }
        };
        (write, read)
    }
}

fn cases(input: &DeriveInput) -> Result<Vec<Case<'_>>> {
    let name = &input.ident;
    match &input.data {
        Data::Struct(data) => Ok(vec![Case {
            name,
            path: quote!(Self),
            title: name.to_string(),
            attributes: &input.attrs,
            fields: &data.fields,
            is_symbol: false,
        }]),
        Data::Enum(data) if !data.variants.is_empty() => {
            if let Some(stray) = input.attrs.iter().find(|it| it.path().is_ident("record")) {
                let advice = "an enum takes no options; put them on a variant or a field";
                return Err(Error::new_spanned(stray, advice));
            }
            Ok(data.variants.iter().map(|variant| Case::of_variant(name, variant)).collect())
        }
        _ => Err(Error::new(
            name.span(),
            "a record is a struct, or an enum with at least one variant",
        )),
    }
}

pub(crate) fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let (name, cases) = (&input.ident, cases(input)?);
    let layouts = cases.iter().map(Case::layout).collect::<Result<Vec<_>>>()?;
    let (writes, reads): (Vec<_>, Vec<_>) = cases
        .iter()
        .enumerate()
        .map(|(index, case)| case.conversions(&quote!(LAYOUTS[#index])))
        .unzip();
    let (count, mut generics) = (cases.len(), input.generics.clone());
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::syndicate_runtime::ToValue));
        parameter.bounds.push(parse_quote!(::syndicate_runtime::FromValue));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    Ok(quote! {
        const _: () = {
            static LAYOUTS: [::syndicate_runtime::__macros::Layout; #count] = [#(#layouts),*];

            impl #parameters ::syndicate_runtime::__macros::HasLayouts for #name #arguments #bounds {
                fn layouts() -> &'static [::syndicate_runtime::__macros::Layout] {
                    &LAYOUTS
                }
            }

            impl #parameters ::syndicate_runtime::ToValue for #name #arguments #bounds {
                #[inline]
                fn to_value(&self) -> ::syndicate_runtime::Value {
                    match self { #(#writes)* }
                }
            }

            impl #parameters ::syndicate_runtime::FromValue for #name #arguments #bounds {
                fn from_value(value: &::syndicate_runtime::Value) -> ::core::option::Option<Self> {
                    #(#reads)*
                    ::core::option::Option::None
                }
            }
        };
    })
}
