using MeGpr.Torch.Common;

namespace MeGpr.Torch.Language;

/// <summary>A place in the tokens of one statement.</summary>
internal sealed class TokenReader(List<Token> tokens, string? file)
{
    private int position;

    public Token Current => Peek(0);

    public Token Previous => Peek(-1);

    public int Position => position;

    public bool AtEnd => position >= tokens.Count;

    public Token Peek(int ahead) =>
        position + ahead >= 0 && position + ahead < tokens.Count
            ? tokens[position + ahead]
            : new(TokenKind.End, "", tokens[^1].Line);

    /// <summary>What has been read since a position, spaced as people write it.</summary>
    public string TextFrom(int first) =>
        string.Concat(
                tokens[first..position]
                    .Select(token =>
                        token.Is("+", "-", "and", "or", "not", "<", "<=", ">", ">=", "==", "!=") ? $" {token.Text} "
                        : token.Is(",") ? ", "
                        : token.Text
                    )
            )
            .Trim();

    public Token Take() => tokens[position++];

    public bool Accept(params ReadOnlySpan<string> texts)
    {
        var found = Current.Is(texts);
        position += found ? 1 : 0;
        return found;
    }

    public void Expect(string text, string remedy)
    {
        if (!Accept(text))
        {
            throw Expected($"\"{text}\"", remedy);
        }
    }

    public string TakeName(string remedy) => Current.IsName ? Take().Text : throw Expected("a name", remedy);

    public List<string> TakeNames(string remedy)
    {
        List<string> names = [TakeName(remedy)];
        while (Accept(","))
        {
            names.Add(TakeName(remedy));
        }

        return names;
    }

    public InputException Expected(string what, string remedy) => Error($"Expected {what} but found {Current}.", remedy);

    public InputException Error(string cause, string remedy) => new(cause, remedy, file, Current.Line);

    /// <summary>The place among the words of the one that comes next, in any case.</summary>
    public int TakeOneOf(string[] words, string remedy) =>
        Array.FindIndex(words, word => word.Equals(Current.Text, StringComparison.OrdinalIgnoreCase)) is >= 0 and var index
        && Accept(Current.Text)
            ? index
            : throw Expected(string.Join(", ", words[..^1].Select(Spelling.Quote)) + $" or {Spelling.Quote(words[^1])}", remedy);
}
