using MeGpr.Torch.Data;
using MeGpr.Torch.Language;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Problems;

/// <summary>Finds names from print that read as arithmetic here: <c>t1/2</c>, <c>k-1</c>, and the unit of <c>k = 0.1/h</c>.</summary>
internal sealed class SplitNames
{
    private readonly ILookup<string, (List<Token> Statement, int At)> uses;

    // The expressions no longer show what was typed, since 1*C is C.
    public SplitNames(Model model) =>
        uses = new Lexer(model.File)
            .Read(model.Text)
            .SelectMany(statement =>
                Enumerable
                    .Range(0, statement.Count)
                    .Where(at => statement[at].IsName)
                    .Select(at => (Statement: statement, At: at))
            )
            .ToLookup(use => use.Statement[use.At].Text);

    /// <summary>What was meant, if every use of a parameter has the same look.</summary>
    public string? Meant(string name)
    {
        var readings = uses[name].Select(use => Reading(use.Statement, use.At)).ToList();
        return readings.Contains(null) ? null : readings.FirstOrDefault();
    }

    private string? Reading(List<Token> statement, int at)
    {
        var name = statement[at].Text;
        string Text(int offset) => statement.ElementAtOrDefault(at + offset).Text ?? "";

        // k1/2 beside k2 is half of k1.
        if (
            Fold(name) is [.. var stem, '1'] and [.., not (>= '0' and <= '9'), _]
            && (Text(1), Text(2)) is ("/", "2")
            && Text(3) != "^"
            && (stem is "t" or "T" || !uses.Contains(stem + "2"))
        )
        {
            return $"one name, such as {Quote($"{stem.TrimEnd('_')}_half")}, where {Quote($"{name}/2")} divides it by 2";
        }

        var plain = name.TrimEnd('_');
        if (
            Text(1) is "-" or "+"
            && Text(2) is [>= '1' and <= '9']
            && Text(3) is not ("/" or "^")
            && (
                name != plain
                || (Text(2), Text(3)) is ("1", "*")
                || (plain is "k" or "K" && (uses.Contains(plain + Text(2)) || uses.Contains($"{plain}_{Text(2)}")))
            )
        )
        {
            return $"one name, such as {Quote($"{plain}_{(Text(1) == "-" ? "m" : "p")}{Text(2)}")}, where {Quote(name + Text(1) + Text(2))} is a {(Text(1) == "-" ? "difference" : "sum")}";
        }

        // A lone d is as often a parameter, and 1/h is a plain reciprocal.
        return
            statement is [{ IsDerivative: false }, { Text: "=" }, { Kind: TokenKind.Number, Text: not "1" }, { Text: "/" }, _]
            && at == 4
            && name is not "d"
            && !name.Any(char.IsUpper)
            && TimeWords.UnitOf(name) is not null
            ? "a unit, which goes after a #"
            : null;
    }
}
