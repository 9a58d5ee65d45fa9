using MeGpr.Torch.Expressions;

namespace MeGpr.Torch.Methods.SemiAdam;

/// <summary>An equation left over by a <see cref="LatentForm"/>: a residual whose highest derivative has coefficient 1.</summary>
internal sealed record Constraint(Expr Residual, int Latent, int Order);

/// <summary>
/// A model rewritten in latent processes and their derivatives (the paper's section 2). From each latent state, the
/// equations are solved in turn for further states; the equation of the last one is that latent's constraint. The
/// rewriting is exact and comes before any linearisation, which would otherwise lose the derivative of the Jacobian.
/// </summary>
internal sealed class LatentForm
{
    private readonly Model model;
    private readonly Expr?[] states;
    private readonly List<int> latents = [];
    private readonly List<(int State, int Order)> ends = [];

    // Until the number of latents is known, variables are numbered as if every state were one.
    private int stride;

    private LatentForm(Model model, int? single)
    {
        (this.model, states, stride) = (model, new Expr?[model.States.Count], model.States.Count);
        if (single is { } first)
        {
            AddLatent(first, solving: true);
        }

        var all = Enumerable.Range(0, stride).ToArray();
        Unreached = [.. all.Where(state => states[state] is null)];
        foreach (var state in all.OrderBy(IsDerivative).Where(state => states[state] is null))
        {
            AddLatent(state, solving: false);
        }

        Renumber();
        Constraints = [.. ends.Select((end, latent) => ConstraintOf(end.State, latent, end.Order + 1))];
    }

    /// <summary>The state that each latent process stands for.</summary>
    public IReadOnlyList<int> Latents => latents;

    /// <summary>One for each latent.</summary>
    public IReadOnlyList<Constraint> Constraints { get; }

    public int HighestOrder => Constraints.Max(constraint => constraint.Order);

    /// <summary>The number of variables up to the highest order.</summary>
    public int Variables => stride * (HighestOrder + 1);

    private int[] Unreached { get; }

    public static LatentForm PerState(Model model) => new(model, null);

    /// <summary>
    /// The first of the candidates from which the equations give every state that they depend on. A state that only
    /// accumulates, like the recovered in an epidemic, keeps a process of its own.
    /// </summary>
    public static LatentForm? SingleLatent(Model model, IEnumerable<int> candidates) =>
        candidates
            .Select(state => new LatentForm(model, state))
            .FirstOrDefault(form =>
                !form.Unreached.Any(state => model.States.Any(other => other.Rate.DependsOn(Expr.State(state))))
            );

    /// <summary>The index, as an <see cref="Expr.State"/>, of a latent's derivative.</summary>
    public int Variable(int latent, int order) => latent + stride * order;

    public (int Latent, int Order) Split(int variable) => (variable % stride, variable / stride);

    /// <summary>An expression in the model's states as one in the latents' derivatives.</summary>
    public Expr InLatents(Expr expression) => expression.Rewrite(node => node.Op == Op.State ? states[node.Index] : null);

    /// <summary>The derivative in time of an expression in the latents.</summary>
    public Expr Differentiate(Expr expression) =>
        expression.DerivativeAlong(leaf =>
            leaf.Op switch
            {
                Op.Time => Expr.One,
                Op.State => Expr.State(leaf.Index + stride),
                _ => Expr.Zero,
            }
        );

    private bool IsDerivative(int state) => model.States.Any(other => other.Rate.IsSameVariable(Expr.State(state)));

    private void AddLatent(int state, bool solving)
    {
        states[state] = Expr.State(latents.Count);
        latents.Add(state);
        var order = 0;
        while ((solving || model.States[state].Rate.Op == Op.State) && SolveForNext(state) is { } next)
        {
            (state, order) = (next, order + 1);
        }

        ends.Add((state, order));
    }

    /// <summary>Solves a state's equation for the one state in it that is not yet known, if it is linear in that.</summary>
    private int? SolveForNext(int state)
    {
        var rate = model.States[state].Rate;
        var unknown = Expr.InOrder(rate)
            .Where(node => node.Op == Op.State && states[node.Index] is null)
            .DistinctBy(node => node.Index);
        if (unknown.ToArray() is not [var next] || rate.DependsOn(Op.Input))
        {
            return null;
        }

        var slope = rate.Derivative(next);
        if (slope.IsZero || slope.DependsOn(next))
        {
            return null;
        }

        var rest = rate.Rewrite(node => node.IsSameVariable(next) ? Expr.Zero : null);
        states[next.Index] = (Differentiate(states[state]!) - InLatents(rest)) / InLatents(slope);
        return next.Index;
    }

    private void Renumber()
    {
        for (var state = 0; state < states.Length; state++)
        {
            states[state] = states[state]!.Rewrite(node =>
                node.Op == Op.State ? Expr.State(node.Index % stride + latents.Count * (node.Index / stride)) : null
            );
        }

        stride = latents.Count;
    }

    private Constraint ConstraintOf(int state, int latent, int order)
    {
        var rate = Differentiate(states[state]!);
        return new(
            (rate - InLatents(model.States[state].Rate)) / rate.Derivative(Expr.State(Variable(latent, order))),
            latent,
            order
        );
    }
}
