using MeGpr.Torch.Common;
using MeGpr.Torch.Expressions;
using MeGpr.Torch.Kernels;
using MeGpr.Torch.Language;
using MeGpr.Torch.Noise;

namespace MeGpr.Torch;

/// <summary>A system of differential equations with what is known about it. Immutable.</summary>
public sealed class Model
{
    private IReadOnlyList<Parameter> parameters = [];
    private IReadOnlyList<UnknownFunction> functions = [];

    internal Model() { }

    /// <summary>The text that the model was read from.</summary>
    public string Text { get; internal init; } = "";

    /// <summary>The states in order. A second-order equation for <c>u</c> has the states <c>u</c> and <c>u'</c>.</summary>
    public IReadOnlyList<string> StateNames => [.. States.Select(state => state.Name)];

    /// <summary>The parameters to estimate.</summary>
    public IReadOnlyList<string> ParameterNames =>
        [.. Parameters.Where(parameter => parameter.Function is null).Select(parameter => parameter.Name)];

    /// <summary>The unknown functions to estimate.</summary>
    public IReadOnlyList<string> FunctionNames => [.. Functions.Select(function => function.Name)];

    /// <summary>The values that <see cref="Fix"/> gave. They overrule the text.</summary>
    public IReadOnlyDictionary<string, double> Fixed { get; internal init; } = new Dictionary<string, double>();

    internal string? File { get; init; }

    internal IReadOnlyList<StateEquation> States { get; init; } = [];

    internal IReadOnlyList<Parameter> Parameters
    {
        get => parameters;
        init => parameters = value;
    }

    internal IReadOnlyList<UnknownFunction> Functions
    {
        get => functions;
        init => functions = value;
    }

    /// <summary>The basis of each unknown function; null while each is only its level.</summary>
    internal IReadOnlyDictionary<string, FunctionBasis>? Bases =>
        IsExpanded ? Functions.ToDictionary(function => function.Name, function => function.Basis) : null;

    internal bool IsExpanded => Functions is [{ Basis: not null }, ..];

    /// <summary>The model as it was read, before any expansion.</summary>
    internal Model Plain => IsExpanded ? ModelCompiler.Compile(Text, File, Fixed) : this;

    internal IReadOnlyList<string> Inputs { get; init; } = [];

    internal IReadOnlyList<KnownValue> KnownValues { get; init; } = [];

    internal IReadOnlyList<Observable> Observables { get; init; } = [];

    internal IReadOnlyList<NoiseStatement> Noise { get; init; } = [];

    /// <summary>In order of time.</summary>
    internal IReadOnlyList<Jump> Jumps { get; init; } = [];

    internal IReadOnlyList<DerivedQuantity> Derived { get; init; } = [];

    /// <summary><c>when</c> lines, and jumps whose times are not known beforehand.</summary>
    internal IReadOnlyList<Event> Events { get; init; } = [];

    /// <summary>In order. If there are any, every state's first known value is one from which it settles.</summary>
    internal IReadOnlyList<Settling> Settlings { get; init; } = [];

    /// <summary>The equations that the reactions make, as text.</summary>
    internal IReadOnlyList<string> ReactionEquations { get; init; } = [];

    /// <summary>How many of the last states a problem added, each to count an <c>increase</c> since the last row.</summary>
    internal int Counters { get; init; }

    internal IReadOnlyList<Shorthand> Shorthands { get; init; } = [];

    /// <summary>Reads a model from text, such as <c>"x' = -k*x"</c>.</summary>
    /// <exception cref="InputException">The text is not a valid model.</exception>
    public static Model Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return ModelCompiler.Compile(text, file: null);
    }

    /// <summary>Reads a model from a file.</summary>
    /// <exception cref="InputException">The file cannot be read, or is not a valid model.</exception>
    public static Model Load(string path)
    {
        ArgumentNullException.ThrowIfNull(path);
        return ModelCompiler.Compile(TextFile.Decode(TextFile.ReadBytes(path, InputLimits.ModelBytes), path), path);
    }

    /// <summary>The same model with some parameters held at known values, or some constants changed.</summary>
    /// <exception cref="InputException">A name is neither, or a value is outside its bounds.</exception>
    public Model Fix(IReadOnlyDictionary<string, double> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        var all = new OrderedDictionary<string, double>(Fixed);
        foreach (var (name, value) in values)
        {
            FixedValues.Check(this, name, value);
            all[name] = value;
        }

        return values.Count == 0 ? this : ModelCompiler.Compile(Text, File, all, Bases);
    }

    /// <summary>The same with a process on a basis in each unknown function. The weights follow the parameters.</summary>
    internal Model Expanded(IReadOnlyDictionary<string, FunctionBasis> bases) => ModelCompiler.Compile(Text, File, Fixed, bases);

    /// <summary>Every expression that moves the states once they have started.</summary>
    internal IEnumerable<Expr> Dynamics =>
        States
            .Select(state => state.Rate)
            .Concat(
                Jumps
                    .Concat(Events.SelectMany(each => each.Jumps))
                    .Concat(Settlings.SelectMany(each => each.Jumps))
                    .Select(jump => jump.NewValue)
            )
            .Concat(Events.Select(each => each.Condition));

    /// <summary>What it uses that not every engine can follow.</summary>
    internal IReadOnlyList<FeatureUse> Features => field ??= FeatureUse.In(this);

    /// <summary>Whether the states at one time fail to decide the path from there, so that it must be followed from its start.</summary>
    internal bool NeedsHistory => Features.Any(use => use.Feature is Feature.Event or Feature.Switch or Feature.Delay);

    /// <summary>The model with a state for each <c>increase</c>, as it is fitted and simulated.</summary>
    internal Model Counted
    {
        get => field ??= Language.Counters.AddTo(this);
        private set;
    }

    internal NoiseFamily FamilyOf(string column) =>
        Noise.FirstOrDefault(noise => noise.Columns.Contains(column))?.Family ?? NoiseFamily.Default;

    /// <summary>The same equations with other bounds or priors.</summary>
    internal Model With(IReadOnlyList<Parameter> changed, IReadOnlyList<UnknownFunction>? unknown = null)
    {
        var copy = (Model)MemberwiseClone();
        (copy.parameters, copy.functions, copy.Counted) = (changed, unknown ?? functions, null!);
        return copy;
    }
}
