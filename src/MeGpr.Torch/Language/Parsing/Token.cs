using MeGpr.Torch.Common;

namespace MeGpr.Torch.Language;

internal enum TokenKind
{
    Name,
    Number,
    Symbol,
    End,
}

/// <summary>A word of a model. A name carries its primes: <c>u''</c> is one token.</summary>
internal readonly record struct Token(TokenKind Kind, string Text, int Line)
{
    public bool IsName => Kind == TokenKind.Name;

    public bool IsDerivative => IsName && Text[^1] == '\'';

    public bool Is(params ReadOnlySpan<string> texts) => texts.Contains(Text);

    public override string ToString() => Kind == TokenKind.End ? "the end of the line" : Spelling.Quote(Text);
}

/// <summary>The parts of a name such as <c>u''</c>.</summary>
internal static class Primes
{
    public static string Stem(string name) => name.TrimEnd('\'');

    public static int Order(string name) => name.Length - Stem(name).Length;

    public static string Add(string stem, int order) => stem + new string('\'', order);
}
