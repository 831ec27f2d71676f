(** The bound on the false discoveries covers for compete too.

    The null rows that play win or lose like independent tosses, in the order in which they leave. That is
    so although the rule is shown R and A: given the number of wins, every arrangement is as likely. *)

From Nrfdr Require Export Bound Compete.
Open Scope Q_scope.

(** * Tosses *)

Section Tosses.
  Variable B : nat.
  Let positive := Q_succ_positive B.

  Lemma tosses_le n : forall f g, (forall w, length w = n -> f w <= g w) ->
    over_tosses B n f <= over_tosses B n g.
  Proof.
    induction n as [|n IH]; intros f g H; [now apply H|].
    apply div_le, Qplus_le_compat, mul_le; auto with fractions; apply IH; intros; apply H; simpl; auto.
  Qed.

  Lemma tosses_ext n f g : (forall w, f w == g w) -> over_tosses B n f == over_tosses B n g.
  Proof. intros H. apply Qle_antisym; apply tosses_le; intros; rewrite H; lra. Qed.

  Lemma tosses_constant n x : over_tosses B n (fun _ => x) == x.
  Proof. induction n as [|n IH]; [easy|]. simpl. rewrite IH. field. lra. Qed.

  Lemma tosses_sum {A} n (l : list A) : forall f,
    over_tosses B n (fun w => sum l (fun a => f a w)) == sum l (fun a => over_tosses B n (f a)).
  Proof.
    induction n as [|n IH]; intros f; [easy|]. simpl. unfold Qdiv.
    rewrite !IH, <- sum_scale, <- sum_add, Qmult_comm, <- sum_scale. apply sum_ext. intros. ring.
  Qed.

  Lemma tosses_app m n : forall f,
    over_tosses B (m + n) f == over_tosses B m (fun w => over_tosses B n (fun w' => f (w ++ w'))).
  Proof. induction m as [|m IH]; intros f; [easy|]. simpl. now rewrite !IH. Qed.

  Lemma tosses_backwards n : forall f, over_tosses B n (fun w => f (rev w)) == over_tosses B n f.
  Proof.
    induction n as [|n IH]; intros f; [easy|]. rewrite <- (Nat.add_1_r n) at 2. rewrite tosses_app. simpl.
    rewrite (IH (fun w => f (w ++ [(O, Null)]))), (IH (fun w => f (w ++ [(O, Draw)]))).
    clear IH. revert f. induction n as [|n IH]; intros f; [easy|]. simpl.
    rewrite <- (IH (fun w => f ((O, Null) :: w))), <- (IH (fun w => f ((O, Draw) :: w))). field. lra.
  Qed.

  (** A longer arrangement has more chances to leave the envelope. *)
  Lemma compete_coverage_falls env m n : (m <= n)%nat -> compete_coverage env n B <= compete_coverage env m B.
  Proof.
    intros H. replace n with (m + (n - m))%nat by lia. unfold compete_coverage. rewrite tosses_app.
    apply tosses_le. intros w _. rewrite <- (tosses_constant (n - m) (if within env w then 1 else 0)).
    apply tosses_le. intros w' _. apply indicator_le, within_monotone. intros c. rewrite nulls_before_app.
    lia.
  Qed.
End Tosses.

(** * The order of leaving *)

Section Leaving.
  Variables (r : compete_rule) (B : nat).
  Notation R := (count (won r)).
  Notation A := (count (lost r)).
  Notation playing := (playing r B).

  (** Whether each null row has won or lost. *)
  Definition results (l : list contestant) : list observation :=
    map (fun x => (O, if won r x then Null else Draw)) (filter (fun x => is_null (fst x)) l).

  Lemma results_app l l' : results (l ++ l') = results l ++ results l'.
  Proof. unfold results. now rewrite filter_app, map_app. Qed.

  Definition null_rows := count (existsb (fun x : contestant => is_null (fst x))).
  Definition tables (options : list (list contestant)) : Q := sum (product options) (fun _ => 1).

  Lemma over_a_null_row i row (f : observation -> Q) :
    (forall x, In x row -> fst x = (i, Null) /\ lost r x = negb (won r x)) ->
    sum row (fun x => f (O, if won r x then Null else Draw)) == R row * f (O, Null) + A row * f (O, Draw).
  Proof.
    intros same. rewrite <- !sum_when, <- sum_add. apply sum_ext. intros x [_ ->]%same.
    destruct (won r x); simpl; ring.
  Qed.

  (** In the order of the table, the results are independent tosses. *)
  Lemma results_in_order options : Forall playing options -> forall G,
    sum (product options) (fun l => G (results l)) == tables options * over_tosses B (null_rows options) G.
  Proof.
    unfold tables, null_rows. induction 1 as [|row later plays _ IH]; intros G; [rewrite count_nil;
      unfold results; simpl; ring|].
    rewrite !product_cons, count_cons. destruct plays as [i row same targets mirrors|i place].
    - replace (existsb _ row) with true.
      2: { destruct row as [|x row]; [easy|]. simpl. now destruct (same x (or_introl eq_refl)) as [-> _]. }
      set (N := sum (product later) (fun _ => 1)) in *. rewrite (over_a_null_row i row (fun _ => N) same).
      transitivity (sum row (fun x => N * over_tosses B (null_rows later) (fun w => G ((O,
        if won r x then Null else Draw) :: w)))).
      + apply sum_ext. intros x [E _]%same. unfold null_rows. rewrite <- IH. unfold results. cbn [filter].
        now rewrite E.
      + rewrite (over_a_null_row i row (fun e =>
          N * over_tosses B (null_rows later) (fun w => G (e :: w))) same).
        rewrite targets, mirrors, Q_succ, Q_zero. unfold null_rows. simpl. field. pose proof (Q_nonneg B).
        lra.
    - simpl. rewrite !Qplus_0_r. apply IH.
  Qed.

  (** The number of null rows that have won settles R and A. *)
  Lemma counts_are_settled options : Forall playing options -> exists a b, forall l, In l (product options) ->
    R l = (a + nulls (results l))%nat /\ (A l + nulls (results l) = b)%nat.
  Proof.
    induction 1 as [|row later plays _ (a & b & IH)]; [exists O, O; now intros l [<-|[]]|].
    destruct plays as [i row same _ _|i place].
    - exists a, (S b). intros ? (x & [E L]%same & (l & <- & H%IH)%in_map_iff)%in_flat_map.
      unfold results in *. cbn [filter]. rewrite E. cbn [map is_null snd]. rewrite !count_cons, L.
      destruct (won r x); simpl; lia.
    - exists (Nat.b2n (won r (i, Signal, place)) + a)%nat, (Nat.b2n (lost r (i, Signal, place)) + b)%nat.
      intros ? (x & [<-|[]] & (l & <- & H%IH)%in_map_iff)%in_flat_map. rewrite !count_cons.
      change (results (_ :: l)) with (results l). lia.
  Qed.

  Lemma fewer_stay key (l : list contestant) fuel : (length l <= S fuel)%nat ->
    (length (filter (fun x : contestant => negb (lowest key (map number l) (fst x))) l) <= fuel)%nat.
  Proof.
    intros H. rewrite <- (map_length fst) in H. apply (rest_is_shorter key) in H.
    change (count (fun e => negb (lowest key (map fst (map fst l)) e)) (map fst l) <= fuel)%nat in H.
    now rewrite count_map, map_map in H.
  Qed.

  Lemma all_depart fuel : forall seen l, (length l <= fuel)%nat ->
    Permutation (concat (departures r fuel seen l)) l.
  Proof.
    induction fuel as [|fuel IH]; intros seen l enough; [now destruct l|].
    cbn [departures next_group concat]. rewrite IH by now apply fewer_stay. symmetry. apply filter_split.
  Qed.

  Lemma wins_in_any_order l l' : Permutation l l' -> nulls (results l) = nulls (results l').
  Proof. unfold results. rewrite !count_map, !count_filter. apply count_permutation. Qed.

  (** The entry lemma for compete. *)
  Lemma results_on_leaving fuel : forall seen options G, Forall playing options ->
    (length options <= fuel)%nat ->
    sum (product options) (fun l => G (results (concat (departures r fuel seen l)))) ==
    tables options * over_tosses B (null_rows options) G.
  Proof.
    induction fuel as [|fuel IH]; intros seen options G all_play enough.
    { destruct options; [now apply (results_in_order [])|easy]. }
    (* It is enough to show this for each number v of wins. *)
    set (values := seq 0 (S (length options))). set (Gv := fun v w => when (nulls w =? v) (G w)).
    assert (by_wins : forall w, (length w <= length options)%nat -> G w == sum values (fun v => Gv v w)).
    { intros w H. unfold values, Gv. rewrite sum_at, (proj2 (Nat.ltb_lt _ _)); [easy|].
      pose proof (count_le_length is_null w). lia. }
    assert (same_rows : forall l, In l (product options) ->
      Permutation (concat (departures r (S fuel) seen l)) l).
    { intros l H%length_in_product. apply all_depart. lia. }
    transitivity (sum values (fun v => sum (product options) (fun l =>
      Gv v (results (concat (departures r (S fuel) seen l)))))).
    { rewrite sum_swap. apply sum_ext. intros l Hl. apply by_wins. unfold results.
      rewrite map_length, <- (length_in_product options l Hl), <- (Permutation_length (same_rows l Hl)).
      apply count_le_length. }
    transitivity (sum values (fun v => tables options * over_tosses B (null_rows options) (Gv v))).
    2: { rewrite sum_scale, <- tosses_sum. apply Qmult_comp; [easy|].
         apply Qle_antisym; apply tosses_le; intros w H; rewrite (by_wins w); try lra.
         all: rewrite H; apply count_le_length. }
    apply sum_ext. intros v _. destruct (counts_are_settled options all_play) as (a & b & settled).
    (* Then the next group is the same in every table that counts. *)
    pose proof (Forall_impl _ (playing_is_fair r B) all_play) as all_fair.
    set (numbers := map (fun row => hd O (map number row)) options).
    set (leaves := fun x : contestant => lowest (key_of r seen (a + v) (b - v)) numbers (fst x)).
    pose proof (by_row r B options (lowest (key_of r seen (a + v) (b - v)) numbers) all_fair) as constant.
    set (F := fun g l => Gv v (results g ++ results (concat (departures r fuel (seen ++ [g]) l)))).
    assert (shorter : forall l, In l (product options) ->
      (length (filter (fun x => negb (leaves x)) l) <= fuel)%nat).
    { intros l Hl. unfold leaves, numbers. rewrite <- (same_numbers r B options l) by trivial.
      apply fewer_stay. now rewrite (length_in_product options). }
    rewrite (sum_ext _ _ (fun l => F (filter leaves l) (filter (fun x => negb (leaves x)) l))).
    2: { intros l Hl. unfold F, Gv. rewrite <- results_app, (wins_in_any_order _ l),
           (wins_in_any_order (_ ++ _) l); auto.
         - destruct (Nat.eqb_spec (nulls (results l)) v) as [E|]; [|easy]. destruct (settled l Hl) as [Ha Hb].
           cbn [departures next_group concat]. replace (A l) with (b - v)%nat by lia.
           now rewrite Ha, E, (same_numbers r B options l).
         - rewrite all_depart by auto. symmetry. apply filter_split. }
    unfold tables. rewrite (product_split leaves options constant F),
      (product_split leaves options constant (fun _ _ => 1)).
    set (first := filter (existsb leaves) options).
    set (later := filter (fun row => negb (existsb leaves row)) options).
    assert (parts : Permutation options (first ++ later)) by apply filter_split.
    pose proof (Permutation_Forall parts all_play) as [first_play later_play]%Forall_app.
    assert (few : (length later <= fuel)%nat).
    { set (e := fun row : list contestant => (hd O (map number row), Null)).
      rewrite <- (map_length e) in enough. apply (rest_is_shorter (key_of r seen (a + v) (b - v))) in enough.
      eapply Nat.le_trans, enough. change (count (fun row => negb (existsb leaves row)) options <=
        count (fun x => negb (lowest (key_of r seen (a + v) (b - v)) (map fst (map e options)) x))
          (map e options))%nat.
      rewrite count_map, map_map. apply count_le. intros row Hrow. rewrite Forall_forall in all_play.
      destruct row as [|x row]; [apply all_play in Hrow; now inversion Hrow|].
      simpl. rewrite negb_orb. now intros []%andb_true_iff. }
    unfold null_rows. rewrite (count_permutation _ _ _ parts), count_app, tosses_app. fold null_rows.
    fold (tables later).
    transitivity (tables later * sum (product first) (fun g =>
      over_tosses B (null_rows later) (fun w => Gv v (results g ++ w)))).
    - rewrite <- sum_scale. apply sum_ext. intros g _.
      now apply (IH _ later (fun w => Gv v (results g ++ w))).
    - rewrite (results_in_order first first_play (fun g =>
        over_tosses B (null_rows later) (fun w => Gv v (g ++ w)))).
      unfold tables at 2. rewrite !sum_constant. ring.
  Qed.

  (** Non-null rows that have lost only raise the counts. *)
  Lemma null_rows_alone l : forall c c', (c <= c')%nat ->
    (nulls_before c (map (as_observation r) l) <= nulls_before c' (results l))%nat.
  Proof.
    induction l as [|[[i b] place] l IH]; intros [|c] [|c'] H; try (simpl; lia).
    unfold results, as_observation at 1. cbn [map filter]. destruct b; cbn [is_null fst snd map].
    all: destruct (won r _); simpl; try apply le_n_S; apply IH; lia.
  Qed.

  Lemma results_backwards l : rev (results l) = results (rev l).
  Proof.
    induction l as [|x l IH]; trivial. change (x :: l) with ([x] ++ l) at 1. cbn [rev].
    rewrite !results_app, rev_app_distr, IH. now destruct x as [[i []] place].
  Qed.
End Leaving.

Lemma some_table {A} (options : list (list A)) : Forall (fun row => row <> []) options ->
  product options <> [].
Proof. induction 1 as [|[|x row] later]; try easy. simpl. now destruct (product later). Qed.

Lemma compete_covers contest K B r env n : names_roles r (length contest) K B -> (length contest <= n)%nat ->
  compete_coverage env n B <= contest_chance contest K (fun table =>
    covers (most_false env) (compete_counts r table)).
Proof.
  intros named long. destruct (outcomes_play r B K _ contest named O) as (options & same & sizes & H);
    trivial.
  apply Forall_and_inv in H as [some%some_table all_play]. unfold contest_chance, contest_mean. rewrite same.
  apply Qle_shift_div_l; [destruct (product options); [easy|simpl; rewrite Q_succ; apply Q_succ_positive]|].
  set (miss := fun w => compete_coverage env n B + - (1) * if within env (rev w) then 1 else 0).
  set (F := fun revealed l => miss (results r (concat (departures r (length options) [revealed] l)))).
  assert (H : sum (product options) (fun l =>
    F (filter (fun x => negb (plays r x)) l) (filter (plays r) l)) <= 0).
  { apply (product_given _ _ _ all_play F). intros revealed others play few. unfold F, miss.
    rewrite sum_add, sum_scale, (results_on_leaving r B _ _ _ (fun w =>
      if within env (rev w) then 1 else 0)) by trivial.
    rewrite (tosses_backwards B _ (fun w => if within env w then 1 else 0)). unfold tables.
    rewrite !sum_constant.
    assert (H : compete_coverage env n B <= compete_coverage env (null_rows others) B).
    { apply compete_coverage_falls. unfold null_rows. etransitivity; [apply count_le_length|lia]. }
    apply (mul_le (length (product others))) in H; [unfold compete_coverage in *; lra|apply Q_nonneg]. }
  unfold F, miss in H. rewrite sum_add, sum_scale, sum_constant in H.
  eapply Qle_trans, sum_le; [apply (Qplus_le_l _ _ 0) in H|].
  2: { intros l Hl. apply indicator_le, (within_covers env
         (rev (results r (concat (departures r (length options)
         [filter (fun x => negb (plays r x)) l] (filter (plays r) l)))))). intros c. unfold compete_counts.
       eapply Nat.le_trans; [apply low_nulls_of_peel|].
       rewrite <- concat_map, <- map_rev, results_backwards, (length_in_product options l Hl).
       now apply null_rows_alone. }
  cbv beta. lra.
Qed.

Theorem compete_bound_covers contest K B r env n far : names_roles r (length contest) K B ->
  (length contest <= n)%nat ->
  compete_coverage env n B - contest_chance contest K (far_null_row far) <=
  contest_chance contest K (fun table => covers (most_false_with_tail (far table) env)
    (compete_counts r table)).
Proof.
  intros named long. pose proof (compete_covers contest K B r env n named long) as H.
  enough (contest_chance contest K (fun table => covers (most_false env) (compete_counts r table)) <=
          contest_chance contest K (fun table =>
            covers (most_false_with_tail (far table) env) (compete_counts r table)) +
          contest_chance contest K (far_null_row far)) by lra.
  unfold contest_chance, contest_mean, Qdiv. rewrite <- Qmult_plus_distr_l, <- sum_add.
  apply div_le; [apply Q_nonneg|]. apply sum_le. intros l _. apply tail_covers_unless.
  intros e. unfold compete_counts. rewrite (counted_are_rows peel_counts), <- concat_map by auto.
  intros [(x & <- & Hx)%in_map_iff row]%filter_In. rewrite all_depart in Hx by apply count_le_length.
  unfold as_observation in *. destruct (won r x); [|easy]. apply in_map. now apply filter_In in Hx.
Qed.

Close Scope Q_scope.
