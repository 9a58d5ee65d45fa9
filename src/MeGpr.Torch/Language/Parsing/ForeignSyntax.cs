using System.Text.RegularExpressions;
using static MeGpr.Torch.Common.Spelling;

namespace MeGpr.Torch.Language;

/// <summary>
/// Names the constructs of other tools (XPP, Berkeley Madonna, Mathematica, Modelica, MATLAB, Python, C) and gives their
/// spelling here. It sees only a line that was refused, so it cannot change what a valid model means.
/// </summary>
internal static class ForeignSyntax
{
    // Longer lines are not typed by hand, and would make the patterns slow.
    private const int LongestLine = 300;
    private const string Name = @"[^\W\d]\w*";
    private const string Number = @"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?";

    /// <summary>A pattern, what it is, and the remedy, in which <c>${group}</c> stands for a part of the line.</summary>
    private static readonly (string Pattern, string Construct, string Remedy)[] Constructs =
    [
        (
            @"^(?://|%|!|--\s|/\*|\(\*|rem\s)|\s(?://|/\*|\(\*)",
            "A comment in the style of another language",
            "A comment starts with #, and runs to the end of the line."
        ),
        (
            @"^\{[^=}]*(?:\}|$)|^\{.*\}$|[\w)']\s*\{",
            "A comment in braces",
            "A comment starts with #, and runs to the end of the line."
        ),
        (
            $@"^init(?:ial)?(?:\s+|\s*\(\s*)(?<name>{Name}'*)\s*\)?\s*=\s*(?<value>[^,]+)",
            "An \"init\" statement",
            "Write an initial value like \"${name}(0) = ${value}\", one on each line."
        ),
        (
            $@"^(?:p|par|parameters?|const|constant|number|double|float|real|let|var)\s+(?:real\s+)?(?<name>{Name})\s*=\s*(?<value>[^,]+)",
            "A declaration with a value",
            "Write \"${name} = ${value}\" to fix it, or \"param ${name} start ${value}\" to estimate it from there."
        ),
        ($@"^aux\s+(?<rest>{Name}\s*=.*)", "An \"aux\" statement", "Write \"observe ${rest}\"."),
        (
            @"^(?:@|(?:done|end|equation|model\s+\w+|method\s+\w+|function\s.*|def\s.*|return\b.*|import\s.*)$)",
            "A frame or solver setting of another tool",
            "Remove the line: a model holds only its equations and what is known."
        ),
        (
            $@"^(?:der|diff|deriv|derivative|d|ddt)\s*[(\[]\s*(?<name>{Name})(?:[(\[]t[)\]])?\s*(?:,\s*t\s*)?[)\]]\s*:?=",
            "A derivative written as a function",
            "Write \"${name}' = …\" or \"d${name}/dt = …\"."
        ),
        (
            $@"^(?<name>{Name}'*)\s*(?<time>[(\[]\w+[)\]])?\s*(?<sign>==|:=)",
            "The sign \"${sign}\"",
            "Write \"=\", and round brackets, as in \"x'(t) = -k*x(t)\"."
        ),
        (
            $@"\b(?:np|numpy|math|torch|jnp|sp|sympy)\.(?<name>{Name})",
            "A module's name before \"${name}\"",
            "Write the function alone, as in \"exp(x)\" or \"pi\"."
        ),
        (@"[\w)]\s*\.(?<sign>[*/^])", "The elementwise operator \".${sign}\"", "Write \"${sign}\"."),
        (
            $@"(?<!\w)(?!in\b|at\b|d\b|start\b)(?<name>{Name}'*)\[(?<index>t)\]",
            "A time in square brackets",
            "Write \"${name}\" or \"${name}(t)\"."
        ),
        (
            $@"(?<!\w)(?!in\b|at\b|d\b|start\b)(?<name>{Name})\[(?<index>\d+)\]",
            "An index or a time in square brackets",
            "Give each state a name, such as \"${name}${index}\", and write a value at a time like \"${name}(${index}) = …\"."
        ),
        (
            $@"(?:^|^param\s+)(?<name>{Name})1/2\s*(?:[=<>~,]|start|in\b|$)",
            "A name with a slash in it",
            "Write it like \"${name}_half\"."
        ),
    ];

    private static readonly string[] Conditionals =
    [
        @"\bif\b\s*(?<condition>.+?)\s*\bthen\b\s*(?<yes>.+?)\s*\belse\b\s*(?<no>.+)",
        @"=\s*(?<condition>[^?]+?)\s*\?\s*(?<yes>[^:]+?)\s*:\s*(?<no>.+)",
        @"=\s*(?<yes>.+?)\s+if\s+(?<condition>.+?)\s+else\s+(?<no>.+)",
        @"\b(?:(?:ifelse|where|iif|piecewise)\s*[(\[]|if\s*\[)\s*(?<condition>[^,]+[<>][^,]+),\s*(?<yes>[^,]+),\s*(?<no>[^,]+)[)\]]",
        @"\b(?:heav|heaviside|unitstep)\s*[(\[]|\bif\b.*\bthen\b|^if\b.*[<>]",
    ];

    /// <summary>A better error for the line at which a model was refused, or null.</summary>
    public static InputException? Explain(InputException fault, string text)
    {
        var lines = Lexer.Lines(text).Select(line => Typography.Plain(line).Split('#')[0].Trim()).ToList();
        if (lines.ElementAtOrDefault(fault.Line - 1 ?? -1)?.TrimEnd(';') is not { Length: > 0 and <= LongestLine } line)
        {
            return null;
        }

        var others = string.Join('\n', lines.Where((_, i) => i != fault.Line - 1));
        return (Listed(line) ?? Conditional(line) ?? Function(line) ?? Unit(line, others)) is var (construct, remedy)
            ? new($"{construct} is not part of the model language.", remedy, fault.File, fault.Line)
            : null;
    }

    private static Match Find(string line, string pattern) =>
        Regex.Match(
            string.Concat(line.Select(letter => char.IsControl(letter) ? ' ' : letter)),
            pattern,
            RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
        );

    private static (string, string)? Listed(string line) =>
        Constructs
            .Select(construct =>
                Find(line, construct.Pattern) is { Success: true } match
                    ? (match.Result(construct.Construct), match.Result(construct.Remedy))
                    : ((string, string)?)null
            )
            .FirstOrDefault(advice => advice is not null);

    private static (string, string)? Conditional(string line)
    {
        if (Conditionals.Select(pattern => Find(line, pattern)).FirstOrDefault(match => match.Success) is not { } found)
        {
            return null;
        }

        string Part(string name, string otherwise) =>
            found.Groups[name].Value.Trim() is { Length: > 0 } part && part.Count('(') == part.Count(')')
                ? Regex.Replace(part, @"\btime\b", "t", RegexOptions.IgnoreCase)
                : otherwise;
        return (
            "A step or a conditional expression such as \"if … then … else\"",
            $"Write \"if({Part("condition", "t < 5")}, {Part("yes", "a")}, {Part("no", "b")})\"."
        );
    }

    private static (string, string)? Function(string line) =>
        Find(line, $@"\b(?<name>{string.Join('|', Functions.Names)})\s*\[(?<argument>[^\[\]]*)\]?") is { Success: true } call
            ? (
                $"A function with square brackets, as in {Quote(call.Value)},",
                $"Write it in lower case with round brackets, like {Quote($"{call.Groups["name"].Value.ToLowerInvariant()}({call.Groups["argument"].Value})")}."
            )
            : null;

    /// <summary>After a lone number, a word that the rest of the model does not use is a unit and not a lost factor.</summary>
    private static (string, string)? Unit(string line, string others) =>
        Find(
            line,
            $@"^(?<statement>(?:{Name}(?:'*\([^)]*\))?\s*=|at\s.*=|param\s.*start)\s*{Number})(?![\d.]|[eE][-+]?\d)\s*(?<unit>(?:[(\[°]|1/|%$)?(?<word>[^\W\d]*).*)$"
        )
            is { Success: true } match
        && match.Groups["unit"].Value is [not ('+' or '-' or '*' or '/' or '^' or ',' or ';' or ')' or '='), ..] unit
        && (unit == "%" || (match.Groups["word"].Value is { Length: > 0 } word && !Regex.IsMatch(others, $@"\b{word}\b")))
            ? (
                $"A unit after a number, here {Quote(unit)},",
                $"Put it in a comment, like {Quote($"{match.Groups["statement"].Value}  # {unit}")}. Units are not converted."
            )
            : null;
}
