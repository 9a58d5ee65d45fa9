using MeGpr.Torch.Expressions;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch.Language;

/// <summary>An expression as written, in postfix order, before its names have meanings.</summary>
internal sealed record Formula(IReadOnlyList<Term> Terms, int Line)
{
    public IEnumerable<string> Names =>
        Terms.Select(term => term.Name).OfType<string>().Where(name => !"?<>=!&|".Contains(name[0]));

    public static Formula Of(string name, int line) => new([new(Op.Constant, Name: name)], line);

    public Formula Combine(Op op, Formula right) => this with { Terms = [.. Terms, .. right.Terms, new(op)] };
}

/// <summary>A number, an operator, or a name with the count of the arguments in brackets after it.</summary>
internal readonly record struct Term(Op Op, double Value = 0, string? Name = null, int Arguments = 0);

/// <summary><c>name = value</c>. With <paramref name="Implicit"/>, the value is zero and is to be solved for the name.</summary>
internal sealed record Definition(string Name, Formula Value, int Line, bool Implicit = false);

internal sealed record KnownValueLine(string Name, Formula Time, Formula Value, int Line);

internal enum ClauseKind
{
    Lower,
    Upper,
    Start,
    Prior,
    Label,
    PerExperiment,
}

internal sealed record Clause(ClauseKind Kind, params Formula[] Arguments)
{
    public PriorKind? Prior { get; init; }

    /// <summary>See <see cref="LogScalePrior.IsLinear"/>.</summary>
    public bool IsLinear { get; init; }

    /// <summary>The name to report.</summary>
    public string? Label { get; init; }
}

internal sealed record ParamLine(string Name, IReadOnlyList<Clause> Clauses, int Line);

internal sealed record NoiseLine(IReadOnlyList<string> Names, NoiseFamily Family, IReadOnlyList<Formula> Arguments, int Line);

internal sealed record InputLine(string Name, int Line);

/// <summary>One time, or <c>first to last every step</c>.</summary>
internal sealed record TimeRange(Formula First, Formula? Last = null, Formula? Step = null);

/// <summary>A change to a state. <paramref name="Op"/> combines the state with the value; null replaces it.</summary>
internal sealed record JumpLine(IReadOnlyList<TimeRange> Times, string Name, Op? Op, Formula Value, int Line);

/// <summary><c>when condition: changes</c>.</summary>
internal sealed record EventLine(Formula Condition, IReadOnlyList<JumpLine> Changes, int Line);

/// <summary><c>settle if condition with input = value: changes</c>, each part of which may be missing.</summary>
internal sealed record SettleLine(Formula? Condition, IReadOnlyList<Definition> Held, IReadOnlyList<JumpLine> Changes, int Line);

/// <summary>A model's statements by kind, each kind in the order written.</summary>
internal sealed class Statements(string? file)
{
    public List<Definition> Equations { get; } = [];

    public List<Definition> Shorthands { get; } = [];

    public List<Definition> Observables { get; } = [];

    public List<Definition> Derived { get; } = [];

    public List<KnownValueLine> KnownValues { get; } = [];

    public List<ParamLine> Params { get; } = [];

    public List<UnknownLine> Functions { get; } = [];

    public List<NoiseLine> Noise { get; } = [];

    public List<InputLine> Inputs { get; } = [];

    public List<JumpLine> Jumps { get; } = [];

    public List<EventLine> Events { get; } = [];

    public List<Reaction> Reactions { get; } = [];

    public List<SettleLine> Settlings { get; } = [];

    public InputException Error(int? line, string cause, string remedy) => new(cause, remedy, file, line);
}
